using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.FrontEnds;
using Rub.Perception.FrontEnds.Landmarks;

namespace Rub.Perception.Tests.FrontEnds;

/// <summary>Takes frames through all four phases, without actors.</summary>
internal sealed class LandmarkTestRobot(Space space, UpdateMethod method = UpdateMethod.Auto)
{
    public SlamState State { get; private set; } =
        SlamState.Start(space, new() { Method = method, SearchRadius = DataAssociation.SearchRadius });

    public PerceptionState Perception { get; private set; } = new RobotSpec(space).StartPerception();

    public List<Factor> Factors { get; } = [];

    public LandmarkTestRobot Take(params IEnumerable<Frame> frames)
    {
        foreach (var frame in frames)
        {
            var prepared = Phases.Prepare(State, frame.Odometry);
            var future = frame.Odometry is { } action ? Phases.Predict(prepared, action) : null;
            (var step, Perception) = Perception.Perceive(frame, prepared);
            var result = Phases.Amend(prepared, step, future);
            State = result.Posterior;
            Factors.AddRange(result.Applied.NewFactors);
            Assert.Equal(step.Removed.Length, Factors.RemoveAll(result.RemovedFactors.Contains));
        }
        return this;
    }

    /// <returns>Null if it is not in the map.</returns>
    public Point3? Landmark(string name) =>
        Perception.Landmarks.TryGetKey(name, out var key) ? State.Belief.Estimate(key).Position : null;
}
