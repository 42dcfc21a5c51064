namespace Rub.Perception.FrontEnds;

/// <summary>
/// One front end's part in one step. Every front end goes through a stage before any begins the next. Each stage may
/// throw an <see cref="InputException"/> for a measurement that cannot be used.
/// </summary>
internal abstract class FrontEndStep
{
    /// <summary>Sets or improves the <see cref="StepContext.Motion"/>, from what measures the motion itself.</summary>
    public virtual void Propagate()
    {
    }

    /// <summary>Adds the measurements that need only the robot's pose at their own time.</summary>
    public virtual void Measure()
    {
    }

    /// <summary>Matches raw data with earlier data, starting from the motion so far.</summary>
    public virtual void Register()
    {
    }

    /// <summary>Adds the sightings of landmarks, from the new pose's first estimate.</summary>
    public virtual void Observe()
    {
    }

    /// <summary>Learns from what the others have found.</summary>
    /// <returns>The front end after the step.</returns>
    public abstract IFrontEnd Finish();
}

/// <summary>The front ends that take part in one step, in the robot's fixed order.</summary>
internal readonly struct FrontEndSteps
{
    private readonly ImmutableArray<IFrontEnd> frontEnds;

    // By front end; null for one that takes no part.
    private readonly FrontEndStep?[] steps;

    public FrontEndSteps(ImmutableArray<IFrontEnd> frontEnds, StepContext context)
    {
        this.frontEnds = frontEnds;
        steps = new FrontEndStep?[frontEnds.Length];
        for (var at = 0; at < steps.Length; at++)
            steps[at] = frontEnds[at].Begin(context);
    }

    public void Propagate() => Array.ForEach(steps, step => step?.Propagate());

    public void Measure() => Array.ForEach(steps, step => step?.Measure());

    public void Register() => Array.ForEach(steps, step => step?.Register());

    public void Observe() => Array.ForEach(steps, step => step?.Observe());

    /// <returns>The same array if no front end has changed.</returns>
    public ImmutableArray<IFrontEnd> Finish()
    {
        var next = frontEnds;
        for (var at = 0; at < steps.Length; at++)
        {
            var finished = steps[at]?.Finish() ?? frontEnds[at];
            if (!ReferenceEquals(finished, frontEnds[at]))
                next = next.SetItem(at, finished);
        }
        return next;
    }
}
