using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Sensors;

namespace Rub.Math.Tests.Support;

/// <summary>
/// A robot that takes random steps and amendments over poses, points and vectors, and keeps its own list of factors.
/// </summary>
internal sealed class RandomlyAmendedRobot
{
    private readonly Random random;
    private readonly Dictionary<Key, Value> truth = [];

    // Factors that no variable needs.
    private readonly List<FactorId> spare = [];

    public RandomlyAmendedRobot(Space space, SlamOptions options, int seed)
    {
        random = new(seed);
        State = SlamState.Start(space, options);
        var pose = New(State.NextPoseKey, random.Value(space.PoseKind));
        Apply(
            new()
            {
                Pose = pose,
                Added = [new PriorFactor(pose.Key, truth[pose.Key], random.Noise(pose.Key.Dimension))],
            },
            null,
            needed: 1);
    }

    public SlamState State { get; private set; }

    public Dictionary<FactorId, Factor> Factors { get; } = [];

    public void ChangeAtRandom()
    {
        if (random.Next(4) > 0)
            State = Phases.Prepare(State);
        var (amendment, future) = random.Next(2) == 0 ? Step() : (new Amendment(), null);
        List<Variable> variables = [];
        List<Factor> added = [];
        for (var count = random.Next(3); count > 0; count--)
        {
            variables.Add(random.Next(2) == 0 ? NewLandmark() : NewVector());
            added.Add(Measure(variables[^1].Key));
        }
        var needed = added.Count + (amendment.Motion is null ? 0 : 1);
        added.AddRange(Enumerable.Range(0, random.Next(4)).Select(_ => Measure(random.Pick([.. truth.Keys]))));

        FactorId[] removed = [.. spare.Where(_ => random.Next(12) == 0)];
        var reweighted = Factors.Where(entry => random.Next(40) == 0 && !removed.Contains(entry.Key))
            .Select(entry => new Reweighting(entry.Key, random.Noise(entry.Value.Noise.Dimension)));
        Apply(
            amendment with
            {
                Variables = [.. variables],
                Added = [.. added],
                Removed = [.. removed],
                Reweighted = [.. reweighted],
            },
            future, needed);
    }

    private (Amendment, FutureBelief) Step()
    {
        var action = new Motion(random.Value(State.Space.PoseKind, 0.6), random.Noise(State.Pose.Dimension));
        var future = random.Next(3) > 0 ? Phases.Predict(State, action) : null;
        truth[State.NextPoseKey] = truth[State.PoseKey].Compose(random.Disturbed(action.Delta, 0.05));
        var pose = new Variable(State.NextPoseKey, State.Pose.Compose(action.Delta));
        return (new() { Pose = pose, Motion = action.ToFactor(State.PoseKey, State.NextPoseKey) }, future);
    }

    private void Apply(Amendment amendment, FutureBelief future, int needed)
    {
        var result = Phases.Amend(State, amendment, future);
        State = result.Posterior;
        foreach (var id in amendment.Removed)
            Assert.True(Factors.Remove(id) && spare.Remove(id));
        foreach (var (id, noise) in amendment.Reweighted)
        {
            var factor = State.FindFactor(id);
            Assert.Equal((noise, Factors[id].GetType()), (factor.Noise, factor.GetType()));
            Factors[id] = factor;
        }
        foreach (var (id, factor) in result.Ids.Zip(result.Applied.NewFactors))
            Factors.Add(id, factor);
        spare.AddRange(result.Ids.Skip(needed));
    }

    private Variable New(Key key, Value value) => new(key, random.Disturbed(truth[key] = value, 0.1));

    private Variable NewLandmark() =>
        New(Key.Landmark(State.Space, truth.Count), random.Value(State.Space.PointKind, 3));

    private Variable NewVector()
    {
        var length = 1 + random.Next(6);
        return New(
            KeyFamily.Of("offset", Manifold.Vector(length))[truth.Count], Value.Vector(random.Vector(length, 2)));
    }

    /// <summary>A factor that determines the variable from some pose.</summary>
    private Factor Measure(Key key)
    {
        var pose = random.Pick([.. truth.Keys.Where(known => known.IsPose)]);
        var noise = random.Noise(key.Dimension);
        if (key == pose)
            return new PriorFactor(key, random.Disturbed(truth[key], 0.05), noise);
        if (key.IsPose)
            return new RelativePoseFactor(pose, key, random.Disturbed(truth[pose].Between(truth[key]), 0.05), noise);
        if (key.IsLandmark)
        {
            var reading =
                random.Disturbed(Value.Point(State.Space, truth[pose].ToLocal(truth[key].Position)), 0.1).Position;
            return new LandmarkFactor(
                pose, key, new(State.Space == Space.Planar ? PointModel.Planar : PointModel.Spatial, reading, noise));
        }
        var measured = Shifted([truth[pose], random.Disturbed(truth[key], 0.05)]);
        return new LambdaFactor(noise, values => [.. Shifted(values).Zip(measured, (a, b) => a - b)], pose, key);

        static double[] Shifted(Value[] values) =>
            [.. values[1].ToArray().Select((number, i) => number + values[0].Position[i % 2])];
    }
}
