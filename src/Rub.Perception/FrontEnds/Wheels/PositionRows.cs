using Rub.Math.Geometry;

namespace Rub.Perception.FrontEnds.Wheels;

/// <summary>
/// A step's fixes and ranges as they came, whatever a gate or another front end makes of them. Each is a linear
/// measurement of where the robot is on the level.
/// </summary>
internal static class PositionRows
{
    /// <returns>The same window if the step has none for it.</returns>
    public static WheelWindow AddedTo(WheelWindow window, StepContext step)
    {
        foreach (var fix in step.Frame.Fixes)
            window = WithFix(window, step, fix);
        foreach (var sighting in step.Sightings)
            if (sighting.IsRange)
                window = WithRange(window, step, sighting);
        return window;
    }

    private static WheelWindow WithFix(WheelWindow window, StepContext step, Fix fix)
    {
        var (before, fraction) = step.Timeline.MomentOf(fix.Time, fix.At);
        var at = fraction > 0 ? before + 1 : before;
        if (window[at] is null)
            return window;
        var local = fix as PositionFix ?? ((GnssFix)fix).InFrameOf(step.Localization.Datum!.Value);
        var position = local.Position;
        if (local.Antenna != default)
            position -= step.Timeline.PoseAt(at).ToPose3().Rotation * local.Antenna;
        var whitening = FixGeometry.NoiseIn(Space.Planar, local.Noise).Whitening;
        for (var row = 0; row < 2; row++)
        {
            var slope = new Point3(whitening[2 * row], whitening[2 * row + 1], 0);
            window = window.With(at, new PositionRow(slope, slope.Dot(position), fraction > 0 ? 1 - fraction : 0));
        }
        return window;
    }

    private static WheelWindow WithRange(WheelWindow window, StepContext step, Sighting range)
    {
        var at = range.At ?? step.Step;
        if (window[at] is null || range.Landmark is not { } name
            || !step.Before.Landmarks.TryGetKey(name, out var key))
            return window;
        var beacon = step.Prepared.Belief.LastEstimate(key).Position;
        if (step.Space == Space.Planar)
            beacon += new Point3(0, 0, step.Surveys.GetValueOrDefault(name).Z);
        var pose = step.Timeline.PoseAt(at).ToPose3();
        var apart = pose.ToWorld(range.Observation.Model.ToRobot(default)) - beacon;
        if (apart.Length == 0)
            return window;
        var weight = range.Observation.Noise.Whitening[0];
        var slope = weight / apart.Length * (apart with { Z = 0 });
        var value = slope.Dot(pose.Position) + weight * (range.Observation.Reading.X - apart.Length);
        return window.With(at, new PositionRow(slope, value, 0));
    }
}
