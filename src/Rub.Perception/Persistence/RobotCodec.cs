using Google.Protobuf.Collections;
using Rub.Math.Reuse;
using Rub.Perception.FrontEnds;

namespace Rub.Perception.Persistence;

/// <summary>The fields that the store's snapshot and a saved robot have in common.</summary>
internal interface IStoredState
{
    StoredSettings Settings { get; set; }

    StoredGraph Graph { get; set; }

    StoredFrontEnd FrontEnd { get; set; }

    StoredDocket? Docket { get; set; }

    long NextFactorNumber { get; set; }

    /// <summary>False in store format 1, whose factors have no numbers.</summary>
    bool HasNextFactorNumber { get; }

    string Retain { get; set; }

    int Horizon { get; set; }

    bool HasPassedPoses { get; set; }

    RepeatedField<StoredLeaving> Past { get; }

    RepeatedField<int> LatelyNamed { get; }
}

internal sealed partial class SavedRobot : IStoredState;

/// <summary>A whole robot, but for its steps' times, which the store has elsewhere.</summary>
internal static class RobotCodec
{
    /// <exception cref="ArgumentException">A factor or a manifold is of the user's own kind.</exception>
    public static void Write(Robot robot, IStoredState stored)
    {
        var slam = robot.Slam;
        var graph = new GraphEncoder();
        foreach (var variable in slam.Belief.Variables)
            graph.Add(variable);
        foreach (var factor in slam.Belief.LinearFactors)
            graph.Add(factor.Source).Number = factor.Number;
        stored.Settings = robot.Spec.Encode();
        stored.Graph = graph.Graph;
        stored.NextFactorNumber = slam.NextFactorNumber;
        stored.FrontEnd = PerceptionCodec.Whole(robot);
        stored.Docket = slam.Outliers.Encode();
        stored.Retain = slam.Options.Retain.ToString();
        stored.Horizon = slam.Horizon;
        stored.HasPassedPoses = slam.HasDroppedNonKeyframes;
        stored.Past.Add(slam.Marginalized.Encode());
        stored.LatelyNamed.Add(slam.LatelyNamed);
    }

    /// <summary>Factorises the belief anew.</summary>
    public static Robot Restore(RobotSpec spec, IStoredState stored, StepTimes times)
    {
        var graph = new GraphDecoder(stored.Graph, spec.Space);
        var factors = graph.Factors();
        var numbered = stored.HasNextFactorNumber
            ? stored.Graph.Factors.Zip(factors, (entry, factor) => (entry.Number, factor))
            : factors.Select((factor, index) => ((long)index, factor));
        var next = stored.HasNextFactorNumber ? stored.NextFactorNumber : factors.Length;
        var options = spec.Options with { Retain = ReductionCodec.RetentionOf(stored.Retain) };
        var slam = SlamState.RestoreNumbered(options, graph.Variables(), numbered, next)
            .With(stored.Docket.Decode(spec.Space))
            .With(stored.Past.Decode(spec.Space), stored.Horizon, stored.HasPassedPoses)
            .WithLatelyNamed(stored.LatelyNamed);
        return new(spec, slam, PerceptionCodec.Restore(spec, stored.FrontEnd) with { Times = times });
    }
}
