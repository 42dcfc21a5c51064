using Rub.Math.Factors;

namespace Rub.Perception.FrontEnds;

/// <summary>
/// Work that grows with the map, as a pure function of one posterior. Whoever runs it gives the result back to the
/// module that asked for it, so no step has to wait.
/// </summary>
/// <param name="IfFailed">What stands if it throws.</param>
internal sealed record BackgroundTask<TResult>(Func<TResult> Run, TResult IfFailed)
{
    /// <summary>No answer is of use until it has ended, so the next step does better to wait a little.</summary>
    public bool IsUrgent { get; init; }
}

/// <summary>What a front end's search has found. It enters the belief with a later step.</summary>
internal interface ISearchResult
{
    /// <summary>What it will add to the belief as it is, and so can be predicted.</summary>
    IEnumerable<Factor> Factors { get; }

    /// <summary>False once a step has taken it, or has made it useless.</summary>
    bool IsAwaitedBy(PerceptionState perception);

    /// <summary>For a step that could not be solved, which must not be refused for what a search has found.</summary>
    /// <returns>Null if it adds no measurement anyway.</returns>
    ISearchResult? WithoutMeasurements();
}
