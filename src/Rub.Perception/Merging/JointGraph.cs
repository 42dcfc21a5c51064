using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Inference.Tree;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.Merging;

/// <summary>Sessions that are joined: all their factors, the closures between them, and one estimate.</summary>
/// <param name="Sessions">In the order of the inputs. The estimate is in the frame of the first.</param>
internal sealed record JointGraph(
    ImmutableArray<Session> Sessions, ImmutableArray<CrossClosure> Closures, IReadOnlyDictionary<Key, Value> Values)
{
    // A change of the cost by this much is a step of a twentieth of a sigma.
    private static readonly MinimizeOptions Options = new() { MaxIterations = 100, AbsoluteTolerance = 1e-3 };

    /// <summary>How many closures were found, and then did not fit the others.</summary>
    public int Rejected { get; init; }

    /// <summary>How many submaps the joins rest on.</summary>
    public int Matches { get; init; }

    /// <summary>Whether the last solve has converged.</summary>
    public bool IsSettled { get; private init; } = true;

    public IEnumerable<Submap> Submaps => Sessions.SelectMany(session => session.Submaps);

    private IEnumerable<Factor> OwnFactors => Sessions.SelectMany(session => session.Factors)
        .Append(Session.Hold(Sessions[0].Anchor, Sessions[0].Origin));

    public static JointGraph Of(Session session) => new([session], [], session.FirstValues.ToDictionary());

    /// <summary>With the sessions of another, laid on this one rigidly. No closure holds them there yet.</summary>
    /// <param name="frame">The other's frame, in this one's.</param>
    public JointGraph With(JointGraph other, Pose2 frame)
    {
        if (other.Sessions[0].Number < Sessions[0].Number)
            return other.With(this, frame.Inverse);
        var values = Values.Concat(other.Values).ToDictionary();
        foreach (var session in other.Sessions)
            values[session.Anchor] = frame * values[session.Anchor].AsPose2();
        ImmutableArray<Session> sessions = [.. Sessions.Concat(other.Sessions).OrderBy(session => session.Number)];
        return new(sessions, Closures.AddRange(other.Closures), values)
        {
            Rejected = Rejected + other.Rejected,
            Matches = Matches + other.Matches,
        };
    }

    /// <summary>With more closures, which are all believed.</summary>
    public JointGraph Solved(IEnumerable<CrossClosure> added, CancellationToken cancellation)
    {
        var closures = Closures.AddRange(added);
        var optimum = LevenbergMarquardt.MinimizeWith(Options, OwnFactors.Concat(closures), Values, cancellation);
        return this with { Closures = closures, Values = optimum.Values, IsSettled = optimum.Converged };
    }

    /// <summary>
    /// With more closures, each of which is accepted in full or rejected. A solve under a kernel follows the majority,
    /// and the gate then rejects what is far from it.
    /// </summary>
    public JointGraph Gated(IEnumerable<CrossClosure> added, CancellationToken cancellation)
    {
        var all = Closures.AddRange(added);
        var softened = OwnFactors.Concat(all.Select(closure => closure.Softened()));
        var robust = LevenbergMarquardt.MinimizeWith(Options, softened, Values, cancellation).Values;
        var inliers = all.RemoveAll(closure => !InlierStatistics.Fits(closure, robust));
        var start = this with { Closures = [], Values = robust, Rejected = Rejected + all.Length - inliers.Length };
        return start.Solved(inliers, cancellation);
    }

    /// <summary>For each closure, which the graph need not have: where it expects that pose, and how surely.</summary>
    /// <returns>The covariances are nominal ones.</returns>
    public IEnumerable<(Pose2 Pose, Matrix3 Covariance)> Expected(IEnumerable<CrossClosure> closures)
    {
        Variable[] variables = [.. Values.Select(one => new Variable(one.Key, one.Value))];
        var tree = (BayesTree)Belief.Empty.Update(variables, [.. OwnFactors, .. Closures]);
        foreach (var closure in closures)
        {
            var expected = closure.From.In(Values).Between(closure.To.In(Values));
            var link = new CrossClosure(closure.From, closure.To, expected, Noise.Unit(3));
            var (_, covariance) = RowProjection.Of(tree, new LinearizationPoints(tree, []).Linearize([link]));
            yield return (expected, closure.Leniency * PoseUncertainty.Block(covariance, 3, 0));
        }
    }

    public IEnumerable<PosedScan> ScansOf(Session session) => session.Input.Keyframes.Select(
        keyframe => new PosedScan(keyframe.Scan, session.PoseOf(keyframe).In(Values)));

    /// <summary>The scans of some of its sessions.</summary>
    public SavedMap MapOf(IEnumerable<Session> sessions) => new([.. sessions.SelectMany(ScansOf)]);
}
