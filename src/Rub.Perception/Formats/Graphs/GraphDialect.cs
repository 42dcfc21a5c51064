using Rub.Math.Geometry;

namespace Rub.Perception.Formats.Graphs;

/// <summary>
/// Decides what the weights mean where the tags do not: TORO and both kinds of iSAM share theirs, and GTSAM uses g2o's.
/// </summary>
internal static class GraphDialect
{
    // A key of GTSAM's has a letter in its top byte.
    private const int LetterShift = 56;

    private static readonly LogFormat[] Candidates = [LogFormat.Toro, LogFormat.Isam, LogFormat.IsamCovariance];

    /// <summary>Gives every edge its noise.</summary>
    /// <param name="stated">What the user says the dialect is.</param>
    public static LogFormat? Resolve(GraphFile file, LogFormat? stated, LogProblems problems)
    {
        var dialect = stated ?? Detect(file, problems);
        foreach (var weights in file.Weights)
            if (weights.Resolve(dialect ?? LogFormat.Isam) is { } fault && dialect is not null)
                problems.Error(
                    file.At(weights.Line), $"the weights cannot be used: {fault}; correct them, or check --format");
        var repaired = file.Weights.FindAll(weights => weights.WasRepaired);
        if (dialect is not null && repaired.Count > 0)
        {
            var count = LogProblems.Counted(
                repaired.Sum(weights => weights.Uses), "information matrix that is", "information matrices that are");
            problems.Warn(
                file.At(repaired[0].Line),
                $"repaired {count} not positive semi-definite, the first on this line; "
                    + "a direction with negative information now has next to none");
        }
        // Covariances behind these tags are GTSAM's way, whose error is in the measurement's frame, as Rub's is.
        if (dialect == LogFormat.Isam)
            IsamErrors.Convert(file, problems);
        if (stated is null)
            SuggestGtsam(file, problems);
        return dialect != LogFormat.Gtsam && file.Types.Keys.All(type => type.IsG2o) ? LogFormat.G2o : dialect;
    }

    /// <summary>GTSAM and g2o differ only in the weights of 3D rotations.</summary>
    private static void SuggestGtsam(GraphFile file, LogProblems problems)
    {
        var first = file.Edges.Find(
            edge => edge.Weights.Type.HasQuaternion && HasLetter(edge.From) && HasLetter(edge.To));
        if (first is null)
            return;
        var key = $"{(char)(first.From >> LetterShift)}{first.From & ((1L << LetterShift) - 1)}";
        problems.Warn(
            file.At(first.Line),
            $"the id {first.From} looks like GTSAM's key {key}; if the weights are GTSAM's too, "
                + "add --format gtsam, or rotations get a quarter of their weight; if they are g2o's, "
                + "add --format g2o");

        static bool HasLetter(long id) => char.IsAsciiLetter((char)(id >> LetterShift));
    }

    private static LogFormat? Detect(GraphFile file, LogProblems problems)
    {
        var byTags =
            Array.FindAll(
                Candidates, dialect => file.Types.Keys.All(type => type.IsG2o || type.Dialects.Contains(dialect)));
        var unresolved = file.Weights.FindAll(weights => !weights.Type.IsG2o && !weights.IsAbsent);
        if (unresolved.Count == 0)
            return byTags.Contains(LogFormat.Isam) ? LogFormat.Isam : LogFormat.Toro;

        var fitting = Array.FindAll(byTags, dialect => Fits(unresolved, dialect));
        var meanTheSame = fitting.All(dialect => unresolved.TrueForAll(weights => weights.AreIdentityIn(dialect)));
        if (fitting.Length == 1 || (fitting.Length > 1 && meanTheSame))
            return fitting[0];
        // Weights that fit nothing better are the one dialect's that has these tags, however poor they are.
        if (fitting.Length == 0 && byTags is [var only] && !Fits(unresolved, LogFormat.G2o))
            return only;
        // Some writers put g2o's weights behind TORO's tags.
        var mayBeG2o = byTags.Contains(LogFormat.Toro) && file.Space == Space.Planar && Fits(unresolved, LogFormat.G2o);
        LogFormat[] all = [LogFormat.G2o, .. Candidates];
        var choices = fitting;
        if (fitting.Length == 0)
            choices = Array.FindAll(all, dialect => Fits(unresolved, dialect));
        else if (mayBeG2o)
            choices = [LogFormat.G2o, .. fitting];
        if (choices.Length == 0)
            choices = all;
        problems.Error(
            file.At(unresolved[0].Line),
            $"the file does not prove what the weights of {unresolved[0].Type.Tag} mean; add "
                + string.Join(" or ", choices.Select(dialect => $"--format {dialect.Name()} ({Meaning(dialect)})")));
        return null;
    }

    /// <summary>Real files have some bad matrices, so a dialect is ruled out only by most being bad in it.</summary>
    private static bool Fits(List<EdgeWeights> all, LogFormat dialect) =>
        all.Sum(weights => weights.AreDefiniteIn(dialect) ? weights.Uses : -weights.Uses) >= 0;

    private static string Meaning(LogFormat dialect) => dialect switch
    {
        LogFormat.G2o => "information by rows",
        LogFormat.Toro => "information in TORO's order",
        LogFormat.Isam => "square root of information",
        _ => "covariance",
    };
}
