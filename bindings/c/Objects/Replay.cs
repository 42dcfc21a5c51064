using System.Diagnostics;
using System.Runtime.ExceptionServices;
using System.Text;
using Rub.Perception;
using Rub.Perception.Runs;

namespace Rub.Native.Objects;

/// <summary>A <c>rub_replay</c>: a log on its way through a robot.</summary>
internal sealed class Replay(ReplaySetup setup, Scoring scoring, bool constantVelocity, bool converges) : IDisposable
{
    private readonly Lock gate = new();
    private readonly LogPlayer player = new(setup, constantVelocity);
    private StepOutput? last;
    private (DrivenRobot Robot, RunResult Run)? finished;
    private ExceptionDispatchInfo? failure;

    public DrivenRobot Robot => DrivenRobot.After(last!);

    // Its clock starts with the first step.
    private RunRecorder Recorder => field ??= new(verifyEvery: null, scoring.Truth);

    /// <returns>How many steps were played.</returns>
    public int Advance(double seconds)
    {
        using var playing = gate.EnterScope();
        // The step that failed cannot be left out.
        failure?.Throw();
        var started = Stopwatch.GetTimestamp();
        var before = Recorder.Count;
        try
        {
            while (player.Next() is { } output)
            {
                last = output;
                Recorder.Record(player.Current, output, player.AnsweredIn);
                if (Stopwatch.GetElapsedTime(started).TotalSeconds >= seconds)
                    break;
            }
        }
        catch (Exception error)
        {
            failure = ExceptionDispatchInfo.Capture(error);
            throw;
        }
        return Recorder.Count - before;
    }

    public (DrivenRobot Robot, Result Result) Finish()
    {
        using var playing = gate.EnterScope();
        var (robot, run) = finished ??= PlayToEnd();
        var summary = setup.Summarize(run, scoring);
        summary.FinishWarnings(TextWriter.Null, setup.Log.Name);
        var poses = run.Steps.Select((step, number) => (step.Time ?? step.PoseId, run.PoseAt(number)));
        var result = new Result(Encoding.UTF8.GetBytes(summary.ToJson())).WithTrajectory([.. poses]);
        return (robot, result);
    }

    public void Dispose()
    {
        using var playing = gate.EnterScope();
        player.Dispose();
    }

    private (DrivenRobot, RunResult) PlayToEnd()
    {
        Advance(double.PositiveInfinity);
        var reviewed = player.Robot.Review();
        var run = Recorder.Finish(reviewed);
        return (Robot.With(reviewed), converges ? run.Converged(CancellationToken.None) : run);
    }
}
