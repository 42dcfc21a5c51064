using Rub.Actors.Storage.Codecs;
using Rub.Math.Factors;
using Rub.Math.Inference;
using Rub.Math.Reuse;

namespace Rub.Actors.Storage;

/// <summary>A snapshot and the events after it, and the robot that they give.</summary>
internal sealed class RobotHistory
{
    private readonly List<StepApplied> steps = [];
    private RobotSnapshot? snapshot;
    private StoredSettings? settings;
    private bool isEmpty = true;

    /// <summary>The last step that the snapshot holds; 0 without one.</summary>
    public int SnapshotStep => snapshot is null ? 0 : snapshot.Receipts.Count - 1;

    /// <summary>The robot was deleted, but more than the mark of that is still in the store.</summary>
    public bool IsHalfDeleted { get; private set; }

    public void Add(IStored record)
    {
        (IsHalfDeleted, isEmpty) = (record is RobotDeleted && !isEmpty, false);
        if (record is StepApplied step)
        {
            steps.Add(step);
            return;
        }
        steps.Clear();
        snapshot = record as RobotSnapshot;
        settings = snapshot?.Settings ?? (record as RobotCreated)?.Settings;
        if (record is RobotCreated created)
            steps.Add(created.First);
    }

    /// <summary>
    /// Factorises the snapshot, and takes the later steps one by one, so that they are relinearised as they were the first time.
    /// </summary>
    /// <returns>Null if there is no such robot.</returns>
    public DurableRobot? Rebuild()
    {
        if (settings is null)
            return steps.Count == 0 ? null : throw new InvalidDataException("the journal has lost the robot's first event");
        var start = DurableRobot.Start(settings.Decode());
        return steps.Aggregate(snapshot is null ? start : Restore(start, snapshot), Replay);
    }

    private static DurableRobot Restore(DurableRobot start, RobotSnapshot snapshot)
    {
        var (space, options) = (start.Settings.Space, start.State.Slam.Options);
        var (variables, factors) = snapshot.Graph.Decode(space);
        return start with
        {
            State = new(SlamState.Restore(options, variables, factors),
                FrontEndCodec.Apply(start.State.FrontEnd, snapshot.FrontEnd, space)),
            Receipts = [.. snapshot.Receipts],
            Factors = factors.Length,
            LastMotionNoise = snapshot.LastMotionNoise?.Decode(),
        };
    }

    private static DurableRobot Replay(DurableRobot robot, StepApplied applied)
    {
        if (applied.Step != robot.Step + 1)
            throw new InvalidDataException($"the journal has step {applied.Step} where step {robot.Step + 1} should be");
        var (slam, space) = (robot.State.Slam, robot.Settings.Space);
        var (variables, factors) = applied.Added.Decode(space);
        var motion = applied.HasMotion ? factors[0] : null;
        var step = new StepFactors(variables[0], motion, [.. factors.AsSpan(applied.HasMotion ? 1 : 0)], [.. variables.AsSpan(1)])
        {
            Retracted = applied.Retracted is { } retracted ? Originals(retracted.Decode(space).Factors, slam.Belief) : [],
            Dropped = [.. applied.FrontEndChange.Mergers(space).Select(merger => merger.Twin)],
        };
        return robot.After(
            applied, new(Correct(slam, step), FrontEndCodec.Apply(robot.State.FrontEnd, applied.FrontEndChange, space)), motion);
    }

    private static SlamState Correct(SlamState slam, StepFactors step)
    {
        try
        {
            return Phases.Correct(Phases.Prepare(slam), null, step).Posterior;
        }
        catch (UnsolvableException)
        {
            // It was solved once, so it is on the edge of singular, where the order of elimination decides. Try another.
            var belief = slam.Belief;
            return SlamState.Restore(
                slam.Options,
                [.. belief.Variables.Where(variable => !step.Dropped.Contains(variable.Key)), step.Pose, .. step.Landmarks],
                [.. belief.Factors.Except(step.Retracted), .. step.Factors]);
        }
    }

    /// <summary>A belief knows its factors by reference, so those to retract are looked up by their content.</summary>
    private static ImmutableArray<Factor> Originals(Factor[] copies, Belief belief)
    {
        var held = copies.Select(copy => copy.Keys[^1]).Distinct().Where(belief.Contains).SelectMany(belief.FactorsOn).Distinct().ToList();
        return [.. copies.Select(copy =>
        {
            var content = GraphCodec.Encode([], [copy]);
            var original = held.Find(factor => factor.Keys[0] == copy.Keys[0] && GraphCodec.Encode([], [factor]).Equals(content))
                ?? throw new InvalidDataException($"the journal retracts a factor on {copy.Keys[0]} that it never added");
            held.Remove(original);
            return original;
        })];
    }
}
