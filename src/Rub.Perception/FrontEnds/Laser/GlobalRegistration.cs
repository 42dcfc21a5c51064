using Rub.Math.Geometry;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>How clear a wide search's best place must be.</summary>
/// <param name="Agreeing">The fewest points that lie on the older scans.</param>
/// <param name="Contradicting">The most points that are where the other saw nothing, for each of those.</param>
/// <param name="Rival">The most that any other place may score, as a share of the best.</param>
/// <param name="Places">How many are weighed.</param>
internal sealed record AcceptanceCriteria(double Agreeing, double Contradicting, double Rival, int Places)
{
    /// <summary>A closure is judged again, against the belief and the other closures.</summary>
    public static AcceptanceCriteria ForClosure { get; } = new(80, 0.3, 0.7, 8);

    /// <summary>A lost robot has nothing else to go by.</summary>
    public static AcceptanceCriteria ForLostRobot { get; } = new(100, 0.15, 0.6, 16);

    /// <summary>That a place fits just where the robot was guessed to be says much by itself.</summary>
    public static AcceptanceCriteria ForGuess { get; } = new(40, 0.15, 0.9, 8);
}

/// <summary>
/// Finds the local map in older scans, in a window so wide that a place may have a double. One scan would not tell them
/// apart, and agreement alone would not either: what counts against a place is a wall where the other saw none.
/// </summary>
internal sealed class GlobalRegistration
{
    // In metres: points are this far apart, so that each stands for about as much wall.
    private const float Spacing = 0.2f;

    private const int MaxPoints = 1500;

    // In metres. Points beyond it are left out unless most are:
    // the least bend in either map puts them beside their walls.
    private const double MinRadius = 12;

    // In metres: a window up to this size is searched in small cells.
    private const double FineShift = 2.4;

    // In metres and radians: two poses this near are one place.
    private const double SameShift = 0.5, SameTurn = 0.1;

    // A contradiction weighs as much as so many agreements.
    private const double Contradiction = 2;

    // In metres: a match that does not fix the position this well has found a corridor, and not a place.
    private const double LoosestShift = 0.03;

    // In metres: a guess has its rivals looked for at least so far off.
    private const double MinGuessShift = 1.5;

    // Of the best score: a guess that has so much is as good. Of a small map's walls: so much must agree.
    private const double AsGood = 0.8, MostOfTheWalls = 0.6;

    // What no such match is better than, since both maps have drifted a little.
    private static readonly Matrix3 Floor = PoseUncertainty.Of(0.04, 0.008);

    private readonly ReferenceMap older;
    private readonly LocalMap local;
    private readonly double radius;
    private readonly Surfel[] cloud;

    public GlobalRegistration(ReferenceMap older, LocalMap local)
    {
        this.older = older;
        this.local = local;
        var all = local.Reference.Surfels;
        radius = double.Max(
            MinRadius, all.Select(surfel => surfel.Point.Length()).Order().ElementAtOrDefault(all.Length / 2));
        cloud = SurfelCloud.Downsample(
            Array.FindAll(all, surfel => surfel.Point.Length() <= radius), Spacing, MaxPoints);
    }

    /// <param name="isPossible">Whether the robot could be within so many metres of a point; null if anywhere.</param>
    /// <returns>The newest keyframe's pose; null unless one place fits, and no other.</returns>
    public IcpResult? Find(
        SearchWindow window, AcceptanceCriteria proof, Func<Point2, double, bool>? isPossible = null) =>
        Judge(PlacesIn(window, proof, isPossible), window, proof);

    /// <summary>A guess stands if no other place fits clearly better. Without one, a single place must fit.</summary>
    /// <param name="guesses">The likeliest first.</param>
    /// <inheritdoc cref="Find"/>
    public IcpResult? FindAgain(
        SearchWindow everywhere, Func<Point2, double, bool> isPossible, IEnumerable<SearchWindow> guesses)
    {
        // A small room has less wall than a lost robot would ask for.
        var walls = SurfelCloud.Downsample(older.Surfels, Spacing, int.MaxValue).Length;
        var proof = AcceptanceCriteria.ForLostRobot with
        {
            Agreeing = double.Clamp(
                MostOfTheWalls * walls, AcceptanceCriteria.ForGuess.Agreeing, AcceptanceCriteria.ForLostRobot.Agreeing),
        };
        var places = PlacesIn(everywhere, proof with { Agreeing = AcceptanceCriteria.ForGuess.Agreeing }, isPossible);
        foreach (var guess in guesses)
        {
            var near = PlacesIn(
                guess with { Translation = double.Max(guess.Translation, MinGuessShift) },
                AcceptanceCriteria.ForGuess,
                isPossible: null);
            places = [.. places.Concat(near).OrderByDescending(place => place.Score)];
            if (Judge(near, guess, AcceptanceCriteria.ForGuess) is { } match
                && near[0].Score >= AsGood * places[0].Score)
                return match;
        }
        return Judge(places, everywhere, proof);
    }

    /// <returns>The best first; none if none can agree enough.</returns>
    private Place[] PlacesIn(SearchWindow window, AcceptanceCriteria proof, Func<Point2, double, bool>? isPossible)
    {
        var peaks = CorrelativeMatcher.FindPeaks(
            window.Translation <= FineShift ? older.Fine : older.Coarse, cloud, window, proof.Places, isPossible);
        IcpResult[] matches =
            [.. peaks.Select(peak => peak.Pose).Append(window.Centre).Select(start => Refine(cloud, start))];
        return matches.Max(match => match.Fitness) * cloud.Length < proof.Agreeing
            ? []
            : [.. matches.Select(Weigh).OrderByDescending(place => place.Score)];
    }

    private IcpResult? Judge(Place[] places, SearchWindow window, AcceptanceCriteria proof)
    {
        if (places is not [{ Match.Pose: var pose } best, ..])
            return null;
        var rival = places.FirstOrDefault(place => !place.Match.Pose.IsNear(pose, SameShift, SameTurn)).Score;
        var isClear = best.Agreeing >= proof.Agreeing
            && best.Contradicting <= proof.Contradicting * best.Agreeing
            && rival <= proof.Rival * best.Score
            && PoseUncertainty.CovarianceOf(best.Match.Information).TranslationSigma <= LoosestShift;
        return isClear && window.Contains(pose) && Refine(SurfelCloud.Of(local.Newest.Scan), pose).IsGood()
            ? best.Match with { Information = PoseUncertainty.Widened(best.Match.Information, Floor) }
            : null;
    }

    private IcpResult Refine(Surfel[] points, Pose2 start) =>
        PointToLineIcp.Align(older.Index, points, start, PosePrior.Loose(start));

    private Place Weigh(IcpResult match)
    {
        var inTheOpen = SurfelCloud.Downsample(Array.FindAll(older.Surfels, IsInTheOpen), Spacing, int.MaxValue);
        return new(
            match, match.Fitness * cloud.Length,
            older.CountInFreeSpace(cloud, match.Pose)
                + local.Reference.CountInFreeSpace(inTheOpen, match.Pose.Inverse));

        bool IsInTheOpen(Surfel surfel) => match.Pose.ToLocal(new(surfel.Point.X, surfel.Point.Y)) is var point
            && point.Length <= radius && local.Reference.Occupancy.IsClear(point);
    }

    /// <param name="Contradicting">Points of either that are where the other saw nothing.</param>
    private readonly record struct Place(IcpResult Match, double Agreeing, int Contradicting)
    {
        public double Score => Agreeing - Contradiction * Contradicting;
    }
}
