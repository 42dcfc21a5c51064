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
    /// <summary>The share of the limit at which uncertainty is near it. The rest is for getting back from the goal.</summary>
    public const double Caution = 0.75;

    // A detour must leave the robot this much surer at the goal. So a goal that no detour brings within the limit is
    // still reached, where turning back whenever the limit is near would go on for ever.
    private const double WorthwhileShare = 0.85;

    // In sensor ranges: as far as the index of landmarks answers without a scan of the map.
    private const double SearchRadius = 7;

    private const int MaxPlaces = 10, LandmarksInPlace = 4, MaxStepsInLeg = 100;

    // What the finer look-ahead may exceed a route's forecast by.
    private const double Slack = 1.1;

    /// <summary>Where to head now. Where even the best route breaks the limit, the limit is raised to what that route needs.</summary>
    public Goal Next(Goal goal)
    {
        if (double.IsPositiveInfinity(goal.SigmaLimit))
            return goal;
        var near = Caution * goal.SigmaLimit;
        var best = Forecast(LocalBelief.Of(prepared, null, []), goal.Position, goal.Position);
        if (best.PeakSigma > near && sensor is { MaxRange: > 0 } && KnownPlaces(sensor) is { Count: > 0 } places)
        {
            var belief = LocalBelief.Of(prepared, sensor, [.. places.SelectMany(place => place)]);
            var direct = best = Forecast(belief, goal.Position, goal.Position);
            if (direct.PeakSigma > near)
                best = places.Select(place => Forecast(belief, Centre(place), goal.Position))
                    .Where(route => route.FinalSigma < WorthwhileShare * direct.FinalSigma && route.PeakSigma <= direct.PeakSigma)
                    .OrderBy(route => double.Max(route.PeakSigma, near)).ThenBy(route => route.Steps)
                    .FirstOrDefault(direct);
        }
        return new(best.Waypoint, double.Max(goal.SigmaLimit, Slack * best.PeakSigma));
    }

    /// <summary>Groups of landmarks, a sensor's range across. The oldest come first, as they are mostly the best known.</summary>
    private List<Key[]> KnownPlaces(Sensor carried)
    {
        List<(Point3 First, List<Key> Keys)> places = [];
        foreach (var key in prepared.LandmarksNear(prepared.Pose.Position, SearchRadius * carried.MaxRange).OrderBy(key => key.Index))
        {
            var position = prepared.Belief.PointOf(key).Position;
            var at = places.FindIndex(place => (place.First - position).Length < carried.MaxRange);
            if (at < 0 && places.Count < MaxPlaces)
                places.Add((position, [key]));
            else if (at >= 0 && places[at].Keys.Count < LandmarksInPlace)
                places[at].Keys.Add(key);
        }
        return places.ConvertAll(place => place.Keys.ToArray());
    }

    private Point3 Centre(Key[] place) =>
        1.0 / place.Length * place.Aggregate(default(Point3), (sum, key) => sum + prepared.Belief.RoughEstimate(key).Position);

    private Route Forecast(LocalBelief start, Point3 waypoint, Point3 goal)
    {
        List<Value> actions = [];
        var pose = start.Pose;
        if (waypoint != goal)
            Drive(waypoint, double.Max(vehicle.StepLength, sensor!.MaxRange / 2));
        Drive(goal, vehicle.StepLength);

        var belief = start.CopyFor(CollectionsMarshal.AsSpan(actions));
        var peak = belief.PositionSigma;
        foreach (var action in actions)
            peak = double.Max(peak, belief.Step(action, motionCovariance).PositionSigma);
        return new(waypoint, actions.Count, peak, belief.PositionSigma);

        void Drive(Point3 place, double within)
        {
            for (var step = 0; step < MaxStepsInLeg && (pose.Position - place).Length > within; step++)
            {
                actions.Add(vehicle.Action(vehicle.Pursue(pose, place)));
                pose = pose.Compose(actions[^1]);
            }
        }
    }

    private readonly record struct Route(Point3 Waypoint, int Steps, double PeakSigma, double FinalSigma);
}
