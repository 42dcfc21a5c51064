using Rub.Math.Reuse;

namespace Rub.Math.Planning;

/// <summary>Planning in belief space. Every candidate's evaluation is a <see cref="EvaluatedPlan"/>.</summary>
internal abstract record GoalPolicy(Goal Goal, Vehicle Vehicle) : IPolicy
{
    public const int MaxHorizon = 50, MaxSamples = 10_000;

    public IObjective Objective { get; init; } = new WeightedObjective();

    /// <summary>
    /// How many sampled sets of observations the cost is averaged over. With 0 it takes the most likely ones.
    /// </summary>
    public int Samples { get; init => field = Within(value, 0, MaxSamples, "the number of samples"); }

    public Motion? Expected => null;

    /// <summary>How many actions a plan has.</summary>
    public virtual int StepsAhead => 1;

    /// <inheritdoc cref="RequireFitting"/>
    public IReadOnlyList<ICandidate> Propose(SlamState prepared)
    {
        RequireFitting(prepared);
        return Candidates(prepared);
    }

    /// <exception cref="ArgumentException">The vehicle or an action does not fit the robot.</exception>
    public virtual void RequireFitting(SlamState prepared)
    {
        if (Vehicle.Noise.Dimension != prepared.Pose.Dimension)
            throw new ArgumentException($"the motion noise needs {prepared.Pose.Dimension} dimensions");
    }

    protected abstract IReadOnlyList<ICandidate> Candidates(SlamState prepared);

    protected static int Within(int value, int min, int max, string name) =>
        value >= min && value <= max
            ? value
            : throw new ArgumentException($"{name} must be from {min} to {max}, not {value}");

    /// <summary>A candidate that searches for its plan when it is evaluated.</summary>
    protected sealed class Candidate(LookAhead lookAhead, Func<Rollout> search) : ICandidate
    {
        public EvaluatedAction Evaluate() => lookAhead.EvaluatedAction(search());
    }
}
