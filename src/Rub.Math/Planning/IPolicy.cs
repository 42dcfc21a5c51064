using Rub.Math.Reuse;

namespace Rub.Math.Planning;

/// <summary>Says which actions are worth weighing at one step.</summary>
internal interface IPolicy
{
    /// <summary>The next motion, if it is known before planning.</summary>
    Motion? Expected { get; }

    /// <summary>Does the work that the candidates share.</summary>
    IReadOnlyList<ICandidate> Propose(SlamState prepared);
}

/// <summary>One first action, with whatever may follow it. Candidates are evaluated in parallel.</summary>
internal interface ICandidate
{
    EvaluatedAction Evaluate();
}

/// <param name="Future">The belief after the first action, for the cache.</param>
internal record EvaluatedAction(FutureBelief Future, double Cost);
