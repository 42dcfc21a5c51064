namespace Rub.Perception.Sites;

/// <summary>How far a site has got with one run of a robot.</summary>
/// <param name="LastStep">The scans up to this step have been judged.</param>
/// <param name="WasAccepted">The last of them were.</param>
internal readonly record struct RunProgress(ulong Run, int LastStep, bool WasAccepted);

/// <summary>What a site knows of the robots that have sent it scans under one name.</summary>
internal sealed record Contributor
{
    // A late repeat may come from a run that has ended.
    private const int MaxRuns = 4;

    public static Contributor New { get; } = new();

    /// <summary>The one that was heard of last is last.</summary>
    public ImmutableArray<RunProgress> Runs { get; init; } = [];

    /// <summary>In submaps.</summary>
    public long Accepted { get; init; }

    /// <inheritdoc cref="Accepted"/>
    public long Refused { get; init; }

    public string? LastRefusal { get; init; }

    /// <summary>Of the newest run.</summary>
    public int LastStep => Runs[^1].LastStep;

    public RunProgress ProgressOf(ulong run) => Runs.FirstOrDefault(one => one.Run == run, new(run, -1, false));

    public Contributor After(Judged judged)
    {
        var run = judged.Source.Run;
        var isAccepted = judged.Refusal is null;
        var others = Runs.Where(one => one.Run != run).TakeLast(MaxRuns - 1);
        return new()
        {
            Runs = [.. others, new(run, judged.LastStep, isAccepted)],
            Accepted = Accepted + (isAccepted ? 1 : 0),
            Refused = Refused + (isAccepted ? 0 : 1),
            LastRefusal = judged.Refusal ?? LastRefusal,
        };
    }
}
