using Rub.Math.Factors;
using Rub.Math.Reuse;
using Rub.Math.Sensors;

namespace Rub.Perception.FrontEnds.Landmarks;

/// <summary>Sets a few sightings against the candidates around them. Scores and leads are logarithms of odds.</summary>
internal sealed class SightingMatcher
{
    // The odds that a sighting among candidates is of none of them.
    private const double NewShare = 0.3;

    // Keeps drift from sliding a row of evenly spaced landmarks onto their neighbours, which the belief places well.
    private const double MaxOverconfidence = 5000;

    private const double LeadWhenRisky = 3.5, LeadWhenDoubtful = 10, LeadToRevisit = 12;

    private const double RiskyDoubt = 0.4;

    private static readonly Effort Usual = new(Options: 4, BeamWidth: 16, Gate: 40, Inflations: [4, 16]);
    private static readonly Effort Doubtful = new(Options: 24, BeamWidth: 64, Gate: 20, Inflations: [1, 4]);
    private static readonly Effort Coinciding = new(Options: 4, BeamWidth: 4, Gate: 14, Inflations: [2]);
    private static readonly Effort Revisiting = new(Options: 64, BeamWidth: 96, Gate: 14, Inflations: [1, 4]);

    private readonly StepBuilder step;
    private readonly Motion motion;
    private readonly IReadOnlyList<KnownLandmark> candidates;
    private readonly LandmarkDensity crowding;
    private readonly HeldSighting[] seen;
    private readonly (int Known, double Distance)[][] nearest;

    public SightingMatcher(
        StepBuilder step,
        Motion motion,
        IEnumerable<HeldSighting> sightings,
        IReadOnlyList<KnownLandmark> candidates,
        LandmarkDensity crowding)
    {
        this.step = step;
        this.motion = motion;
        this.candidates = candidates;
        this.crowding = crowding;
        seen =
            [.. sightings.Select(sighting => sighting with { Observation = sighting.Observation.AsPointIfPlanar() })];
        nearest = Array.ConvertAll(seen, Nearest);
    }

    /// <summary>For each sighting, how far apart the candidates around it are.</summary>
    public IEnumerable<double> Spacings =>
        nearest.Select(around => LandmarkDensity.SpacingOf(around.Select(near => near.Distance)));

    /// <summary>
    /// For one step's sightings. Where the pose is uncertain, one or two sightings fit something by chance; such
    /// pairings count only as a constellation that no other explanation comes near.
    /// </summary>
    public ImmutableArray<Pairing> MatchStep()
    {
        var (around, pairings) = Pair(Usual, NewShare);
        var safe = Safe(around, pairings);
        if (safe.Pairings.Length == seen.Length || !pairings.Exists(pairing => pairing.IsAmbiguous))
            return safe.Pairings;
        (around, pairings) = Pair(Doubtful, NewShare);
        var bold = Search(Doubtful, around, pairings);
        return double.Min(bold.Margin, bold.Score - safe.Score) >= LeadWhenDoubtful ? bold.Pairings : safe.Pairings;
    }

    /// <summary>
    /// For sightings of new landmarks, which may be old ones seen after more drift than the belief admits.
    /// </summary>
    public ImmutableArray<Pairing> MatchLoopClosure()
    {
        var (around, pairings) = Pair(Revisiting, newShare: 1);
        // The tenth stands for the readings' own noise, where the belief has next to none.
        var plausible = pairings.FindAll(
            pairing =>
                pairing.SquaredLength <= MaxOverconfidence * (around!.Variance(pairing, withMotion: false) + 0.1));
        var found = Search(
            Revisiting, around, plausible.ConvertAll(pairing => pairing with { UnambiguousVariance = 0 }));
        return found.Margin >= LeadToRevisit ? found.Pairings : [];
    }

    /// <summary>For sightings of new landmarks that the belief now puts on top of old ones.</summary>
    /// <param name="mayBe">Whether the sighting of this number may be of the candidate.</param>
    public ImmutableArray<Pairing> MatchDuplicates(Func<int, KnownLandmark, bool> mayBe)
    {
        var (around, pairings) = Pair(Coinciding, NewShare);
        return Search(Coinciding, around,
            pairings.FindAll(
                pairing => !pairing.IsAmbiguous && mayBe(pairing.Sighting, candidates[pairing.Candidate]))).Pairings;
    }

    /// <summary>
    /// At the edge of the map a new landmark may fit an old one by chance, though the pairing is not quite doubtful.
    /// The wrong turn that it gives the pose makes its neighbours fit too, so such pairings must earn their place.
    /// </summary>
    private static JointHypothesis Safe(InnovationModel? around, List<Pairing> pairings)
    {
        var safe = Search(Usual, around, pairings, cautious: true);
        double[] risks = [.. safe.Pairings.Select(pairing => pairing.Ambiguity).Where(doubt => doubt > RiskyDoubt)];
        if (risks.Length == 0)
            return safe;
        var sure = Search(Usual, around, pairings.FindAll(pairing => pairing.Ambiguity <= RiskyDoubt), cautious: true);
        return safe.Score - sure.Score >= LeadWhenRisky * double.Min(1, risks.Min()) ? safe : sure;
    }

    private static JointHypothesis Search(
        Effort effort, InnovationModel? around, List<Pairing> pairings, bool cautious = false) =>
        pairings.Count == 0 ? JointHypothesis.None : effort.Inflations
            .Select(inflation =>
                new JointCompatibility(around!.Covariance, inflation, effort.Gate, effort.BeamWidth, cautious))
            .Select(search => search.Search(pairings))
            .MaxBy(found => found.Score)!;

    private (InnovationModel?, List<Pairing>) Pair(Effort effort, double newShare)
    {
        var options = Spacings.SelectMany((spacing, number) => nearest[number].Take(effort.Options).Select(near =>
            (Sighting: number, near.Known, Density: crowding.At(spacing, seen[number].Observation.Model.Dimension))))
            .ToList();
        if (options.Count == 0)
            return (null, []);

        var poses = seen.Select(sighting => Key.Pose(step.Prepared.Space, sighting.Step));
        var around =
            new InnovationModel(
                step.Prepared, motion, poses.Concat(options.Select(option => candidates[option.Known].Anchor)));
        return (around, options.ConvertAll(option =>
        {
            var pairing = around.Pair(option.Sighting, seen[option.Sighting], option.Known, candidates[option.Known]);
            return pairing with
            {
                LogClutterDensity = double.Log(newShare * option.Density),
                Variance = around.Variance(pairing, withMotion: true),
                UnambiguousVariance = LandmarkDensity.UnambiguousVariance(option.Density, pairing.Dimension),
            };
        }));
    }

    private (int Known, double Distance)[] Nearest(HeldSighting sighting)
    {
        var pose = sighting.Step == step.Step
            ? step.Prepared.Pose.Compose(motion.Delta)
            : step.EarlierPose(sighting.Step);
        List<(int Known, double Distance)> all = [];
        foreach (var (number, candidate) in candidates.Index())
            if (pose.ToLocal(candidate.Position) is var local && sighting.Observation.Model.CanSee(local))
                all.Add((number, sighting.Observation.WhitenedError(local, out _).Length));
        return [.. all.OrderBy(near => near.Distance).Take(Revisiting.Options)];
    }

    /// <param name="Options">How many of the nearest candidates each sighting is tried with.</param>
    /// <param name="Inflations">The factors on the belief's covariance that are tried.</param>
    private sealed record Effort(int Options, int BeamWidth, double Gate, ImmutableArray<double> Inflations);
}
