using System.Diagnostics;
using Akka.Actor;
using Rub.Actors;
using Rub.Actors.Pipeline;
using Rub.Actors.Scheduling;
using Rub.Math.Inference;
using Rub.Perception;
using Rub.Perception.Formats;
using Rub.Perception.Formats.Datasets;
using Rub.Perception.Robots;
using Rub.Perception.Runs;

namespace Rub.Host.Runs;

/// <summary>One log to play, and where its result goes.</summary>
internal sealed record ReplayJob(Replay Replay, SlamLog Log, Action<double> Progress, CancellationToken Cancellation)
{
    public TaskCompletionSource<RunResult> Result { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);
}

/// <summary>
/// Plays the robot for a recorded log: it states its action, waits for the plan, and then sends what was measured. It
/// is an actor beside the robot's own, because awaiting each answer from another thread would take longer than a
/// small step does.
/// </summary>
internal sealed class ReplayActor : UntypedActor
{
    private readonly ReplayJob job;
    private readonly IAsyncEnumerator<LogStep> steps;
    private readonly IActorRef robot;
    private readonly RunRecorder recorder;
    private readonly ReplayPolicy intents;
    private Robot state;

    // The frame that is sent once its action has been planned.
    private Frame? waiting;
    private long sentAt;

    public ReplayActor(ReplayJob job)
    {
        this.job = job;
        intents = new(job.Replay.ConstantVelocity);
        try
        {
            steps = job.Log.PlayAhead().GetAsyncEnumerator();
            state = new(job.Replay.Spec);
            robot = Context.Watch(new RobotRef(Context, state, RubConfig.ComputeDispatcher).Actor);
            recorder = new(job.Replay.VerifyEvery, job.Replay.Truth);
            Self.Tell(new Begin());
        }
        catch (Exception error)
        {
            // An actor that cannot start is only stopped, and the run would be waited for for ever.
            Fail(error);
            throw;
        }
    }

    public static Props Props(ReplayJob job) =>
        Akka.Actor.Props.Create<ReplayActor>(job).WithDispatcher(RubConfig.ComputeDispatcher);

    protected override void OnReceive(object message)
    {
        try
        {
            job.Cancellation.ThrowIfCancellationRequested();
            Handle(message);
        }
        catch (Exception error)
        {
            Fail(error);
        }
    }

    private void Handle(object message)
    {
        switch (message)
        {
            case Begin:
                Fetch();
                break;
            case Fetched fetched:
                Play(fetched.IsStep);
                break;
            // A plan that failed is only a cache miss.
            case Planned or Refused when waiting is { } frame:
                Send(frame);
                break;
            case Done { Command: FinishChecks } finished:
                job.Result.SetResult(recorder.Finish(finished.Robot!.State));
                break;
            case Done done:
                recorder.Record(steps.Current, new(done.Robot!.State, done.Result!), Stopwatch.GetElapsedTime(sentAt));
                state = done.Robot.State;
                job.Progress((double)recorder.Count / job.Log.Steps.Count);
                Fetch();
                break;
            case Refused { Cause: UnsolvableException failure }:
                Fail(SolverErrors.Explain(failure, job.Log, recorder.Count, state.Perception.Landmarks));
                break;
            case Refused refused:
                Fail(refused.Cause);
                break;
            case Terminated:
                Fail(new InvalidOperationException("the robot's actors stopped before the log's end"));
                break;
            case Status.Failure failure:
                Fail(failure.Cause.GetBaseException());
                break;
        }
    }

    /// <summary>Only a step with an image, or one that is still being read, has to be waited for.</summary>
    private void Fetch()
    {
        var next = steps.MoveNextAsync();
        if (next.IsCompletedSuccessfully)
            Play(next.Result);
        else
            next.AsTask().PipeTo(Self, success: isStep => new Fetched(isStep));
    }

    private void Play(bool isStep)
    {
        if (!isStep)
        {
            robot.Tell(new FinishChecks(), Self);
            return;
        }
        var (frame, intent) = intents.Next(state, steps.Current.Frame);
        if (intent is null)
        {
            Send(frame);
            return;
        }
        waiting = frame;
        robot.Tell(Plan.By(intent), Self);
    }

    private void Send(Frame frame)
    {
        waiting = null;
        sentAt = Stopwatch.GetTimestamp();
        robot.Tell(Change.By(new(frame)), Self);
    }

    private void Fail(Exception error) => job.Result.TrySetException(error);

    private sealed record Begin;

    private sealed record Fetched(bool IsStep);
}
