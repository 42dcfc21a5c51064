using System.Numerics;
using Rub.Math.Geometry;

namespace Rub.Perception.Mapping.Registration;

/// <summary>How clear a wide search's best candidate must be.</summary>
/// <param name="Agreeing">The fewest points that lie on the older scans.</param>
/// <param name="Contradicting">The most points that are where the other saw nothing, for each of those.</param>
/// <param name="Rival">The most that any other candidate may score, as a fraction of the best.</param>
/// <param name="MaxCandidates">How many candidates are weighed.</param>
internal sealed record AcceptanceCriteria(double Agreeing, double Contradicting, double Rival, int MaxCandidates)
{
    /// <summary>A closure is judged again, against the belief and the other closures.</summary>
    public static AcceptanceCriteria ForClosure { get; } = new(80, 0.3, 0.7, 8);

    /// <summary>A lost robot has nothing else to go by.</summary>
    public static AcceptanceCriteria ForLostRobot { get; } = new(100, 0.15, 0.6, 16);

    /// <summary>That a place fits just where the robot was guessed to be says much by itself.</summary>
    public static AcceptanceCriteria ForGuess { get; } = new(40, 0.15, 0.9, 8);
}

/// <param name="Contradicting">Points of either that are where the other saw nothing.</param>
/// <param name="Vanished">Those of them that are on the older scans' walls.</param>
internal readonly record struct PlaceCandidate(IcpResult Match, double Agreeing, int Contradicting, int Vanished)
{
    // A contradiction weighs as much as so many agreements.
    private const double ContradictionWeight = 2;

    // Of the points: at a place where fewer agree, most of what the robot sees is not explained.
    private const double MinLikeness = 0.5;

    public double Score => Agreeing - ContradictionWeight * Contradicting;

    /// <summary>Whether much of so many points agrees, and little contradicts.</summary>
    public bool IsLikely(int points) =>
        Agreeing >= MinLikeness * points && Contradicting <= AcceptanceCriteria.ForLostRobot.Contradicting * Agreeing;
}

/// <summary>How the local map fits where it is expected, beside how it fits anywhere.</summary>
/// <param name="Found">Null unless one place fits, and no other.</param>
/// <param name="Rival">The best of the other places.</param>
/// <param name="Points">How many were weighed.</param>
/// <param name="HasLikeness">Some place is likely.</param>
internal sealed record PlaceSurvey(
    IcpResult? Found, PlaceCandidate Expected, PlaceCandidate Rival, int Points, bool HasLikeness)
{
    // Of the points: the least score of a better place, and the fewest that must speak against the expected one.
    private const double MinScore = 0.75, MinContradicting = 0.04;

    // A smaller view, as of one corner, fits too many places.
    private const int MinScoreInPoints = 25;

    // The better place has so many times fewer contradictions.
    private const double MinContradictionRatio = 3;

    public bool IsExpectedLikely => Expected.IsLikely(Points);

    /// <summary>What people, a door or moved stock have caused, no other place explains either.</summary>
    public bool IsRivalClearlyBetter =>
        Rival.Score >= double.Max(MinScore * Points, MinScoreInPoints)
        && Expected.Contradicting >= MinContradicting * Points
        && Expected.Contradicting >= MinContradictionRatio * Rival.Contradicting
        && Rival.Score > Expected.Score;
}

/// <summary>
/// Finds the local map in older scans, in a window so wide that a place may have a double. One scan would not tell them
/// apart, and agreement alone would not either: what counts against a place is a wall where the other saw none.
/// </summary>
internal sealed class GlobalRegistration
{
    // A guess with this fraction of the best score is as good.
    private const double MinGuessScoreFraction = 0.8;

    // This fraction of a small map's walls must agree.
    private const double MinWallFraction = 0.6;

    // What no such match is better than, since both maps have drifted a little.
    private static readonly Matrix3 Floor =
        PoseUncertainty.Of(Parameters.GlobalTranslationSigma, Parameters.GlobalRotationSigma);

    private readonly ReferenceMap older;
    private readonly LocalMap local;
    private readonly double radius;
    private readonly Surfel[] cloud;

    public GlobalRegistration(ReferenceMap older, LocalMap local)
    {
        this.older = older;
        this.local = local;
        (cloud, radius) = local.Query;
    }

    /// <summary>For only a part of the local map's points.</summary>
    public GlobalRegistration(ReferenceMap older, LocalMap local, Surfel[] part)
        : this(older, local) => cloud = part;

    private static LaserParameters Parameters => LaserParameters.Default;

    private TolerantRegistration? Tolerant { get; init; }

    /// <summary>
    /// A grid shows every chair's leg, which most beams slip past. Scans have lost those to each other's free space.
    /// </summary>
    private bool HasThinThings { get; init; }

    /// <summary>For a map that may be out of date.</summary>
    public static GlobalRegistration In(SavedMap map, LocalMap local) =>
        new(map.Reference, local) { Tolerant = new(map, local), HasThinThings = map.Imported is not null };

    /// <param name="isPossible">Whether the robot could be within so many metres of a point; null if anywhere.</param>
    /// <returns>The newest keyframe's pose; null unless one place fits, and no other.</returns>
    public IcpResult? Find(
        SearchWindow window, AcceptanceCriteria criteria, Func<Point2, double, bool>? isPossible = null) =>
        Accept(CandidatesIn(window, criteria, isPossible), window, criteria);

    /// <summary>A guess stands if no other place fits clearly better. Without one, a single place must fit.</summary>
    /// <param name="guesses">The likeliest first.</param>
    /// <inheritdoc cref="Find"/>
    public IcpResult? FindAgain(
        SearchWindow everywhere, Func<Point2, double, bool> isPossible, IEnumerable<SearchWindow> guesses)
    {
        var forGuess = AcceptanceCriteria.ForGuess;
        var criteria = ForLostRobot();
        var candidates = CandidatesIn(everywhere, criteria with { Agreeing = forGuess.Agreeing }, isPossible);
        foreach (var guess in guesses)
        {
            var widened = guess with { Translation = double.Max(guess.Translation, Parameters.MinGuessTranslation) };
            var near = CandidatesIn(widened, forGuess, isPossible: null);
            candidates = [.. candidates.Concat(near).OrderByDescending(candidate => candidate.Score)];
            if (Accept(near, guess, forGuess) is { } match
                && near[0].Score >= MinGuessScoreFraction * candidates[0].Score)
                return match;
        }
        return Accept(candidates, everywhere, criteria);
    }

    /// <inheritdoc cref="Find"/>
    /// <param name="expected">Where the robot is if nothing has moved it.</param>
    public PlaceSurvey Survey(SearchWindow window, Func<Point2, double, bool> isPossible, SearchWindow expected)
    {
        var criteria = ForLostRobot();
        var there = Near(expected);
        PlaceCandidate[] candidates =
        [
            .. CandidatesIn(window, criteria with { Agreeing = 0 }, isPossible)
                .Append(there)
                .OrderByDescending(candidate => candidate.Score),
        ];
        var found = Accept(candidates, window, criteria);
        var rival = candidates.FirstOrDefault(candidate => !IsSamePlace(candidate.Match.Pose, there.Match.Pose));
        return new(found, there, rival, cloud.Length, candidates.Any(one => one.IsLikely(cloud.Length)));
    }

    /// <summary>The best pose near a window's centre, however badly it fits.</summary>
    public PlaceCandidate Near(SearchWindow window)
    {
        var narrow = window with { Translation = double.Min(window.Translation, Parameters.NarrowTranslation) };
        return Weigh(LocalRegistration.Nearest(older, cloud, narrow));
    }

    /// <summary>As a fraction of the points.</summary>
    public double ScoreAt(Pose2 pose) =>
        Weigh(new(pose, default, PointToLineIcp.FitnessAt(older.Index, cloud, pose))).Score / int.Max(1, cloud.Length);

    /// <summary>A small room has less wall than a lost robot would ask for.</summary>
    private AcceptanceCriteria ForLostRobot()
    {
        var walls = SurfelCloud.Downsample(older.Surfels, Parameters.GlobalSpacing, int.MaxValue).Length;
        var usual = AcceptanceCriteria.ForLostRobot;
        var agreeing = double.Clamp(MinWallFraction * walls, AcceptanceCriteria.ForGuess.Agreeing, usual.Agreeing);
        return usual with { Agreeing = agreeing };
    }

    /// <returns>The best first; none if none can agree enough.</returns>
    private PlaceCandidate[] CandidatesIn(
        SearchWindow window, AcceptanceCriteria criteria, Func<Point2, double, bool>? isPossible)
    {
        var field = window.Translation <= Parameters.MaxFineTranslation ? older.Fine : older.Coarse;
        var peaks = CorrelativeMatcher.FindPeaks(field, cloud, window, criteria.MaxCandidates, isPossible);
        IcpResult[] matches =
            [.. peaks.Select(peak => peak.Pose).Append(window.Centre).Select(start => Refine(cloud, start))];
        var maxAgreeing = matches.Max(match => match.Fitness) * cloud.Length;
        if (maxAgreeing < criteria.Agreeing)
            return [];
        return [.. matches.Select(Weigh).OrderByDescending(candidate => candidate.Score)];
    }

    private IcpResult? Accept(PlaceCandidate[] candidates, SearchWindow window, AcceptanceCriteria criteria)
    {
        if (candidates.Length == 0)
            return null;
        var best = candidates[0];
        var pose = best.Match.Pose;
        var rival = candidates.FirstOrDefault(candidate => !IsSamePlace(candidate.Match.Pose, pose)).Score;
        var isClear = best.Agreeing >= criteria.Agreeing
            && best.Contradicting <= criteria.Contradicting * best.Agreeing
            && rival <= criteria.Rival * best.Score
            && PoseUncertainty.CovarianceOf(best.Match.Information).TranslationSigma <= Parameters.MaxMatchSigma;
        if (!isClear || !window.Contains(pose))
            return null;
        var newestScanFits = Refine(SurfelCloud.Of(local.Newest.Scan), pose).IsGood();
        if (!newestScanFits)
            return null;
        if (criteria != AcceptanceCriteria.ForGuess && Tolerant?.IsRecognisable(pose, window) == false)
            return null;
        return best.Match with { Information = PoseUncertainty.Widened(best.Match.Information, Floor) };
    }

    public static bool IsSamePlace(in Pose2 one, in Pose2 other) =>
        one.IsNear(other, Parameters.SamePlaceTranslation, Parameters.SamePlaceRotation);

    private IcpResult Refine(Surfel[] points, Pose2 start) =>
        PointToLineIcp.Align(older.Index, points, start, PosePrior.Loose(start));

    private PlaceCandidate Weigh(IcpResult match)
    {
        var suspects = Array.FindAll(older.Surfels, IsInFreeSpace);
        var inFreeSpace = SurfelCloud.Downsample(suspects, Parameters.GlobalSpacing, int.MaxValue);
        var appeared = older.CountInFreeSpace(cloud, match.Pose);
        var vanished = local.Reference.CountInFreeSpace(inFreeSpace, match.Pose.Inverse);
        return new(match, match.Fitness * cloud.Length, appeared + vanished, vanished);

        bool IsInFreeSpace(Surfel surfel)
        {
            if (HasThinThings && surfel.Normal == Vector2.Zero)
                return false;
            var point = match.Pose.ToLocal(new(surfel.Point.X, surfel.Point.Y));
            return point.Length <= radius && local.Reference.Occupancy.IsClear(point);
        }
    }
}
