using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Sensors;

namespace Rub.Perception.Association;

/// <summary>Gathers one step's landmark factors and new landmarks, and the names that follow.</summary>
internal sealed class StepBuilder(SlamState prepared, LandmarkNames names)
{
    public SlamState Prepared => prepared;

    public int Step { get; } = prepared.Step + 1;

    public LandmarkNames Names { get; private set; } = names;

    public List<Factor> Factors { get; } = [];

    public List<Factor> Retracted { get; } = [];

    public List<Variable> Landmarks { get; } = [];

    public Key Place(string name, Point3 position)
    {
        Names = Names.Add(name, prepared.Space, out var key);
        Landmarks.Add(new(key, Value.Point(prepared.Space, position)));
        return key;
    }

    public void Observe(int step, Key landmark, in Observation observation) =>
        Factors.Add(new LandmarkFactor(Key.Pose(prepared.Space, step), landmark, observation));

    /// <summary>Gives a sighting, of this step or an earlier one, to another landmark.</summary>
    public void Reassign(LandmarkFactor factor, Key landmark, bool retract)
    {
        Observe(factor.Pose.Index, landmark, factor.Observation);
        if (retract && !Factors.Remove(factor))
            Retracted.Add(factor);
    }

    /// <summary>The best guess of where a landmark is, be it mapped before this step or in it.</summary>
    public Point3 PositionOf(Key landmark) => Landmarks.Count > 0 && landmark.Index >= Landmarks[0].Key.Index
        ? Landmarks[landmark.Index - Landmarks[0].Key.Index].Value.Position
        : prepared.Belief.RoughEstimate(landmark).Position;

    public Value EarlierPose(int step) =>
        step == prepared.Step ? prepared.Pose : prepared.Belief.RoughEstimate(Key.Pose(prepared.Space, step));
}
