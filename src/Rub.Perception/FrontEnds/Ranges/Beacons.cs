using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Inference.Tree;
using Rub.Math.Navigation;
using Rub.Math.Sensors;
using Rub.Perception.Localizing;
using Rub.Perception.Mapping.Landmarks;

namespace Rub.Perception.FrontEnds.Ranges;

/// <summary>
/// One frame's ranges. Those to a beacon that is not in the map are held back until its position is unambiguous; or, if
/// it is surveyed, until the robot's is.
/// </summary>
/// <param name="surveys">The positions of those that are surveyed, by id.</param>
internal sealed class Beacons(StepContext context, ImmutableDictionary<string, Point3> surveys)
{
    // A straight path that has drifted looks bent, and would seem to tell a beacon from its mirror image. So the path
    // must be wider than this fraction of its drift.
    private const double MinWidthOverDrift = 0.75;

    private const int MinRanges = 6;

    private readonly StepBuilder step = context.Landmarks.Builder;

    // Where the newest pose is expected.
    private readonly Value newest = context.Landmarks.Viewpoint.Pose;

    private static RangeParameters Parameters => RangeParameters.Default;

    private HeldTracks Held
    {
        get => context.Landmarks.Held;
        set => context.Landmarks.Held = value;
    }

    private Space Space => newest.Space;

    /// <exception cref="InputException">A range names no beacon.</exception>
    public void Take(IEnumerable<TimedRange> ranges)
    {
        List<string> waiting = [];
        foreach (var (seen, between) in ranges)
        {
            var name = seen.Landmark ?? throw new InputException("a range needs the id of its beacon");
            if (!step.Names.TryGetKey(name, out var beacon))
            {
                Hold(name, new(step.StepOf(seen), Level(name, seen.Observation)));
                waiting.Add(name);
            }
            else if (between is { } exact)
            {
                var factor = new LandmarkFactor(Key.Pose(Space, exact.Pose.Step), beacon, Level(name, exact.Range));
                step.Factors.Add(exact.Pose.Attach(factor));
            }
            else
                step.Observe(step.StepOf(seen), beacon, Level(name, seen.Observation));
        }
        if (waiting.Count == 0)
            return;
        foreach (var name in waiting.Distinct().Where(name => !surveys.ContainsKey(name)))
            if (Locate(Held[name]) is { } position)
                Admit(name, position);
        AdmitSurveyed();
    }

    private static double SigmaOf(in Observation range) => 1 / double.Sqrt(range.Noise.Information[0]);

    /// <summary>In the plane, a beacon above the radio is one on the level with a radio below it.</summary>
    private Observation Level(string name, in Observation range)
    {
        var height = surveys.GetValueOrDefault(name).Z;
        if (Space != Space.Planar || height == 0)
            return range;
        return range.MovedBy(new Pose3(new(0, 0, -height), Rotation3.Identity));
    }

    /// <summary>A full track gives up the range that was taken nearest to the one before.</summary>
    private void Hold(string name, HeldSighting range)
    {
        var track = Held[name];
        if (track.Length == HeldTracks.MaxRanges)
        {
            Point3[] positions = [.. track.Select(RadioOf)];
            var nearest = Enumerable.Range(1, positions.Length - 1)
                .MinBy(at => (positions[at] - positions[at - 1]).Length);
            track = track.RemoveAt(nearest);
        }
        Held = Held.With(name, track.Add(range));
    }

    private Point3 RadioOf(HeldSighting range)
    {
        var pose = range.Step > step.Prepared.Step
            ? newest
            : step.Prepared.Belief.LastEstimate(Key.Pose(Space, range.Step));
        return pose.ToPose3().ToWorld(range.Observation.Model.ToRobot(default));
    }

    private void AdmitSurveyed()
    {
        (string Name, Point3 Position)[] surveyed =
        [
            .. Held.All.Keys.Where(surveys.ContainsKey)
                .Order(StringComparer.Ordinal)
                .Select(name => (name, Value.Point(Space, surveys[name]).Position)),
        ];
        if (!context.Localization.KnowsPosition && !TryLocateRobot(surveyed))
            return;
        var noise = Noise.Isotropic(Space.PointKind.Dimension, Parameters.SurveySigma);
        List<Factor> priors = [];
        foreach (var (name, position) in surveyed)
            priors.Add(new PriorFactor(Admit(name, position), Value.Point(Space, position), noise));
        step.Factors.AddRange(priors);
    }

    private bool TryLocateRobot((string Name, Point3 Position)[] surveyed)
    {
        var times = context.Times;
        var hasOdometry = context.Motion.HasOdometry;
        if (surveyed.Length < 2 || !context.KnowsTilt)
            return false;
        // Two beacons cannot tell a straight path from its mirror image.
        if (Space == Space.Planar && surveyed.Length == 2 && !BentParts(Held[surveyed[0].Name]).Any())
            return false;
        RangeConstraint[] ranges =
        [
            .. from beacon in surveyed
               from range in Held[beacon.Name]
               where hasOdometry || times[step.Step] - times[range.Step] <= Parameters.MaxAgeWithoutOdometry
               orderby range.Step
               select new RangeConstraint(
                   beacon.Position,
                   hasOdometry ? RadioOf(range) - newest.Position : default,
                   range.Observation.Reading.X,
                   SigmaOf(range.Observation)),
        ];
        if (new Multilateration(Space, ranges).Solve() is not { } pose)
            return false;
        var transform = FrameAlignment.Swing(newest, pose.Rotation.Heading, pose.Position);
        context.Alignment = context.Alignment with { Transform = transform };
        context.Localization = context.Localization with { KnowsPosition = true };
        return true;
    }

    private Point3? Locate(ImmutableArray<HeldSighting> track) =>
        BentParts(track).FirstOrDefault() is { } ranges ? new Multilateration(Space, ranges).Solve()?.Position : null;

    /// <summary>
    /// The ranges of a track, if its path is surely not straight. Its later parts have drifted less, and are tried too.
    /// </summary>
    private IEnumerable<RangeConstraint[]> BentParts(ImmutableArray<HeldSighting> track)
    {
        for (; track.Length >= MinRanges; track = track[(track.Length / 2)..])
        {
            RangeConstraint[] ranges =
            [
                .. from one in track
                   select new RangeConstraint(
                       RadioOf(one), default, one.Observation.Reading.X, SigmaOf(one.Observation)),
            ];
            var width = WidthOf(ranges);
            if (width < ranges.Min(one => one.Sigma))
                yield break;
            if (width > MinWidthOverDrift * DriftOver(track))
                yield return ranges;
        }
    }

    /// <summary>The standard deviation of the radio's positions, in the direction in which it is least.</summary>
    private double WidthOf(RangeConstraint[] ranges)
    {
        var centre = 1.0 / ranges.Length * ranges.Aggregate(default(Point3), (sum, one) => sum + one.Anchor);
        var spread = ranges.Aggregate(default(Matrix3), (sum, one) => sum + Matrix3.Outer(one.Anchor - centre));
        Point3[] rows = [spread.X, spread.Y, spread.Z];
        var axes = Space.PointKind.Dimension;
        var smallest = Matrix<double>.Build.Dense(axes, axes, (row, column) => rows[row][column])
            .Evd(Symmetricity.Symmetric).EigenValues[0];
        return double.Sqrt(double.Max(0, smallest.Real) / ranges.Length);
    }

    /// <summary>The sigma of the last position of a track, seen from its first.</summary>
    private double DriftOver(ImmutableArray<HeldSighting> track)
    {
        var tree = step.Prepared.Belief.AsTree(step.Prepared.PoseKey);
        var last = step.Prepared.Step;
        var from = Key.Pose(Space, int.Min(last, track.Min(one => one.Step)));
        var to = Key.Pose(Space, int.Min(last, track.Max(one => one.Step)));
        if (from == to)
            return double.PositiveInfinity;
        var link = new RelativePoseFactor(
            from, to, tree.PointOf(from).Between(tree.PointOf(to)), Noise.Unit(to.Dimension));
        var (_, covariance) = RowProjection.Of(tree, new LinearizationPoints(tree, []).Linearize([link]));
        return double.Sqrt(
            Enumerable.Range(0, Space.PointKind.Dimension).Max(axis => covariance[axis * (to.Dimension + 1)]));
    }

    private Key Admit(string name, Point3 position)
    {
        var beacon = step.Place(name, position);
        foreach (var (at, range) in Held[name])
            step.Observe(at, beacon, range);
        Held = Held.Release(name);
        return beacon;
    }
}
