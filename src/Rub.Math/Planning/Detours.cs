using System.Runtime.InteropServices;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Sensors;

namespace Rub.Math.Planning;

/// <summary>
/// Looks beyond the horizon: it forecasts the uncertainty along the whole way to the goal, directly and by way of each
/// known place. It keeps no state; a detour stays the choice because every step along it makes the direct way worse.
/// </summary>
internal sealed class Detours(SlamState prepared, Sensor? sensor, Vehicle vehicle, double[] motionCovariance)
{
    /// <summary>
    /// The share of the limit at which uncertainty is near it. The rest is for getting back from the goal.
    /// </summary>
    public const double Caution = 0.75;

    // A detour must cut the sigma at the goal to this share. So a goal that no detour brings within the limit is still
    // reached, where turning back whenever the limit is near would go on for ever.
    private const double UsualShare = 0.85, LastResortShare = 0.7;

    // In sensor ranges: as far as the index of landmarks answers without a scan of the map.
    private const double SearchRadius = 7;

    // In sensor ranges. An uncertain robot may well miss a landmark at the edge of its view, so a route counts only on
    // nearer ones, and goes nearer still.
    private const double TrustedRange = 0.6, Approach = 0.3;

    private const int MaxPlaces = 8, LandmarksInPlace = 6, MaxStepsInLeg = 100;

    // What the finer look-ahead may exceed a route's forecast by.
    private const double Slack = 1.1;

    /// <summary>
    /// Where to head now. Where even the best route breaks the limit, the limit is raised to what that route needs.
    /// </summary>
    public Goal Next(Goal goal)
    {
        if (double.IsPositiveInfinity(goal.SigmaLimit))
            return goal;
        var best = BestRoute(goal);
        return new(best.Waypoint, double.Max(goal.SigmaLimit, Slack * best.PeakSigma));
    }

    private Detour BestRoute(Goal goal)
    {
        var near = Caution * goal.SigmaLimit;
        var unaided = Forecast(LocalBelief.Of(prepared, null, []), goal.Position, goal.Position);
        var needsLandmarks = unaided.PeakSigma > near;
        if (!needsLandmarks || sensor is not { MaxRange: > 0 })
            return unaided;
        var places = KnownPlaces(sensor, goal.Position);
        if (places.Count == 0)
            return unaided;

        var trusted = sensor with { MaxRange = InRanges(TrustedRange) };
        var belief = LocalBelief.Of(prepared, trusted, [.. places.SelectMany(place => place)]);
        var direct = Forecast(belief, goal.Position, goal.Position);
        var needsDetour = direct.PeakSigma > near;
        if (!needsDetour)
            return direct;
        return places
            .Select(place => Forecast(belief, Centre(place), goal.Position))
            .Where(route => IsWorthwhile(route, direct, goal))
            .OrderBy(route => double.Max(route.PeakSigma, near))
            .ThenBy(route => route.Steps)
            .FirstOrDefault(direct);
    }

    /// <summary>
    /// The way to a place nearer the goal never leads away from it, so such detours cannot go round in circles. Going
    /// back is only for when the direct way would break the limit, and must gain more if it breaks the limit too.
    /// </summary>
    private bool IsWorthwhile(Detour detour, Detour direct, Goal goal)
    {
        var onward = (detour.Waypoint - goal.Position).Length < (prepared.Pose.Position - goal.Position).Length;
        var share = onward || detour.PeakSigma <= goal.SigmaLimit ? UsualShare : LastResortShare;
        var isAllowed = onward || direct.PeakSigma > goal.SigmaLimit;
        return isAllowed && detour.PeakSigma <= direct.PeakSigma && detour.FinalSigma < share * direct.FinalSigma;
    }

    /// <summary>
    /// Groups of landmarks, a sensor's range across. Old ones are mostly the best known, so it takes each place that is
    /// less out of the way than all older ones, and then those least out of the way.
    /// </summary>
    private List<Key[]> KnownPlaces(Sensor carried, Point3 goal)
    {
        var here = prepared.Pose.Position;
        var range = carried.MaxRange;
        var oldestFirst = prepared.DependableLandmarksNear(here, SearchRadius * range)
            .GroupBy(key => Cell(1 / range * prepared.Belief.PointOf(key).Position))
            .Select(keys => keys.Take(LandmarksInPlace).ToArray())
            .Select(keys => (Keys: keys, Way: (Centre(keys) - here).Length + (goal - Centre(keys)).Length)).ToList();
        List<Key[]> chosen = [];
        var shortest = double.PositiveInfinity;
        foreach (var (keys, way) in oldestFirst)
            if (way < shortest - range / 2)
            {
                chosen.Add(keys);
                shortest = way;
            }
        var onTheWay = oldestFirst.OrderBy(place => place.Way).Select(place => place.Keys);
        return [.. chosen.Take(MaxPlaces / 2).Union(onTheWay).Take(MaxPlaces)];

        static Point3 Cell(Point3 at) => new(double.Round(at.X), double.Round(at.Y), double.Round(at.Z));
    }

    private double InRanges(double share) => double.Lerp(sensor!.MinRange, sensor.MaxRange, share);

    private Point3 Centre(Key[] place) =>
        1.0 / place.Length
        * place.Aggregate(default(Point3), (sum, key) => sum + prepared.Belief.LastEstimate(key).Position);

    private Detour Forecast(LocalBelief start, Point3 waypoint, Point3 goal)
    {
        List<Value> actions = [];
        var pose = start.Pose;
        if (waypoint != goal)
            Drive(waypoint, double.Max(vehicle.StepLength, InRanges(Approach)));
        Drive(goal, vehicle.StepLength);

        var belief = start.CopyFor(CollectionsMarshal.AsSpan(actions));
        var peak = belief.PositionSigma;
        foreach (var action in actions)
            peak = double.Max(peak, belief.Step(action, motionCovariance).PositionSigma);
        return new(waypoint, actions.Count, peak, belief.PositionSigma);

        void Drive(Point3 target, double within)
        {
            for (var step = 0; step < MaxStepsInLeg && (pose.Position - target).Length > within; step++)
            {
                actions.Add(vehicle.Action(vehicle.Pursue(pose, target)));
                pose = pose.Compose(actions[^1]);
            }
        }
    }

    private readonly record struct Detour(Point3 Waypoint, int Steps, double PeakSigma, double FinalSigma);
}
