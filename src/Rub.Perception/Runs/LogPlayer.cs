using System.Diagnostics;
using Rub.Math.Inference;
using Rub.Perception.Formats;
using Rub.Perception.Robots;

namespace Rub.Perception.Runs;

/// <summary>Plays a log through a robot without actors, a step at a time and on the caller's thread.</summary>
/// <param name="constantVelocity">The action is the last odometry rather than the next.</param>
internal sealed class LogPlayer(ReplaySetup setup, bool constantVelocity = false) : IDisposable
{
    private readonly ReplayPolicy intents = new(constantVelocity);
    private readonly IEnumerator<LogStep> steps = setup.Played.Play().GetEnumerator();

    public Robot Robot { get; private set; } = new(setup.Spec);

    /// <summary>The step that was played last.</summary>
    public LogStep Current => steps.Current;

    /// <summary>From the arrival of that step's measurements to its pose.</summary>
    public TimeSpan AnsweredIn { get; private set; }

    /// <returns>Null at the log's end.</returns>
    /// <exception cref="InputException">A measurement cannot be used, or leaves the map without a solution.</exception>
    public StepOutput? Next()
    {
        if (!steps.MoveNext())
            return null;
        var (frame, policy) = intents.Next(Robot, Current.Frame.Extracted());
        var ready = policy is null ? Robot : Lookahead.Intend(Robot, policy);
        var sentAt = Stopwatch.GetTimestamp();
        try
        {
            var output = Lookahead.Apply(ready, new(frame));
            AnsweredIn = Stopwatch.GetElapsedTime(sentAt);
            Robot = output.Robot;
            return output;
        }
        catch (UnsolvableException failure)
        {
            throw SolverErrors.Explain(failure, setup.Played, ready.Slam.Step + 1, ready.Perception.Landmarks);
        }
    }

    public void Dispose() => steps.Dispose();
}
