using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception.FrontEnds;
using Rub.Perception.Robots;

namespace Rub.Actors.Pipeline.Planner;

/// <summary>Answered by <see cref="Planned"/>, or by <c>Refused</c> if no candidate could be evaluated.</summary>
internal sealed record MakePlan(SlamState Prepared, IPolicy Policy, PerceptionState Perception);

/// <summary>Answered by <see cref="Evaluated"/>.</summary>
/// <param name="Plan">Stands for the plan that the candidate belongs to.</param>
internal sealed record Evaluate(object Plan, int Number, ICandidate Candidate);

/// <summary>Has a result or a failure.</summary>
internal sealed record Evaluated(Evaluate Request, EvaluatedAction? Result, Exception? Failure);
