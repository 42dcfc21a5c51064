using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception.FrontEnds.Laser;

namespace Rub.Actors.Pipeline.Planner;

/// <summary>Answered by <see cref="Planned"/>, or by <c>Refused</c> if no candidate could be evaluated.</summary>
/// <param name="Laser">A robot that has scans goes to its goal among the walls that they show.</param>
internal sealed record MakePlan(SlamState Prepared, IPolicy Policy, LaserFrontEnd? Laser = null);

/// <param name="Evaluations">In the order proposed, without those that failed. Their beliefs are in the cache.</param>
internal sealed record Planned(ImmutableArray<EvaluatedAction> Evaluations)
{
    public EvaluatedAction Best => Evaluations.MinBy(evaluation => evaluation.Cost)!;
}

/// <summary>Answered by <see cref="Evaluated"/>.</summary>
/// <param name="Plan">Stands for the plan that the candidate belongs to.</param>
internal sealed record Evaluate(object Plan, int Number, ICandidate Candidate);

/// <summary>Has a result or a failure.</summary>
internal sealed record Evaluated(Evaluate Request, EvaluatedAction? Result, Exception? Failure);
