using Rub.Perception.Formats;

namespace Rub.Perception.Tests.Navigation;

internal static class LateFixes
{
    /// <returns>
    /// How far a pose of the final trajectory moves at most, in metres, if every fix is sent late and names its step.
    /// </returns>
    public static double LargestChange(SlamLog log, double seconds)
    {
        var robot = new NavigationTestRobot(log.Space, log.Rig);
        var waiting = new Queue<(double Due, Fix Fix)>();
        foreach (var (number, step) in log.Play().Index())
        {
            foreach (var fix in step.Frame.Fixes)
                waiting.Enqueue((step.Time.Value + seconds, fix.Time is null ? fix with { At = number } : fix));
            List<Fix> due = [];
            while (waiting.TryPeek(out var next) && next.Due <= step.Time)
                due.Add(waiting.Dequeue().Fix);
            robot.Take(step.Frame with { Fixes = [.. due] });
        }
        robot.Take(new Frame { AddsNoPose = true, Fixes = [.. waiting.Select(late => late.Fix)] });
        return robot
            .Trajectory()
            .Zip(
                NavigationTestRobot.Through(log).Trajectory(),
                (late, prompt) => (late.Position - prompt.Position).Length)
            .Max();
    }
}
