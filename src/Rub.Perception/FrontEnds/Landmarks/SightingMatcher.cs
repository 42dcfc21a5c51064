using Rub.Math.Factors;
using Rub.Math.Reuse;
using Rub.Math.Sensors;
using Rub.Perception.Mapping.Landmarks;

namespace Rub.Perception.FrontEnds.Landmarks;

/// <summary>Matches a few sightings to the candidates around them. Scores and margins are logarithms of odds.</summary>
internal sealed class SightingMatcher
{
    // The odds that a sighting among candidates is of none of them.
    private const double NewLandmarkOdds = 0.3;

    // Keeps drift from sliding a row of evenly spaced landmarks onto their neighbours, which the belief knows well.
    private const double MaxOverconfidence = 5000;

    // Stands for the readings' own noise, where the belief has next to none.
    private const double ReadingVariance = 0.1;

    private const double MarginWhenRisky = 3.5, MarginWhenAmbiguous = 10, MarginToCloseLoop = 12;
    private const double RiskyAmbiguity = 0.4;

    private static readonly Effort Usual = new(Options: 4, BeamWidth: 16, Gate: 40, Inflations: [4, 16]);
    private static readonly Effort Ambiguous = new(Options: 24, BeamWidth: 64, Gate: 20, Inflations: [1, 4]);
    private static readonly Effort Duplicates = new(Options: 4, BeamWidth: 4, Gate: 14, Inflations: [2]);
    private static readonly Effort LoopClosure = new(Options: 64, BeamWidth: 96, Gate: 14, Inflations: [1, 4]);

    private readonly StepBuilder step;
    private readonly Motion motion;
    private readonly IReadOnlyList<KnownLandmark> candidates;
    private readonly LandmarkDensity density;
    private readonly HeldSighting[] seen;
    private readonly (int Candidate, double Distance)[][] nearest;

    public SightingMatcher(
        StepBuilder step,
        Motion motion,
        IEnumerable<HeldSighting> sightings,
        IReadOnlyList<KnownLandmark> candidates,
        LandmarkDensity density)
    {
        this.step = step;
        this.motion = motion;
        this.candidates = candidates;
        this.density = density;
        seen = [.. sightings.Select(one => one with { Observation = one.Observation.AsPointIfPlanar() })];
        nearest = Array.ConvertAll(seen, Nearest);
    }

    /// <summary>For each sighting, how far apart the candidates around it are.</summary>
    public IEnumerable<double> Spacings =>
        nearest.Select(around => LandmarkDensity.SpacingOf(around.Select(near => near.Distance)));

    /// <summary>
    /// For one step's sightings. Where the pose is uncertain, one or two sightings fit something by chance. Such
    /// pairings count only as a constellation that no other explanation comes near.
    /// </summary>
    public ImmutableArray<Pairing> MatchStep()
    {
        var (model, pairings) = Pair(Usual, NewLandmarkOdds);
        var safe = SearchCautiously(model, pairings);
        if (safe.Pairings.Length == seen.Length || !pairings.Exists(pairing => pairing.IsAmbiguous))
            return safe.Pairings;

        (model, pairings) = Pair(Ambiguous, NewLandmarkOdds);
        var wide = Search(Ambiguous, model, pairings);
        var margin = double.Min(wide.Margin, wide.Score - safe.Score);
        return margin >= MarginWhenAmbiguous ? wide.Pairings : safe.Pairings;
    }

    /// <summary>
    /// For sightings of new landmarks, which may be old ones after more drift than the belief admits.
    /// </summary>
    public ImmutableArray<Pairing> MatchLoopClosure()
    {
        var (model, pairings) = Pair(LoopClosure, newLandmarkOdds: 1);
        var plausible = pairings.FindAll(IsPlausible).ConvertAll(pairing => pairing with { UnambiguousVariance = 0 });
        var found = Search(LoopClosure, model, plausible);
        return found.Margin >= MarginToCloseLoop ? found.Pairings : [];

        bool IsPlausible(Pairing pairing)
        {
            var variance = model!.Variance(pairing, withMotion: false) + ReadingVariance;
            return pairing.SquaredLength <= MaxOverconfidence * variance;
        }
    }

    /// <summary>For sightings of new landmarks that the belief now puts on top of old ones.</summary>
    /// <param name="mayBe">Whether the sighting of this number may be of the candidate.</param>
    public ImmutableArray<Pairing> MatchDuplicates(Func<int, KnownLandmark, bool> mayBe)
    {
        var (model, pairings) = Pair(Duplicates, NewLandmarkOdds);
        var allowed =
            pairings.FindAll(pairing => !pairing.IsAmbiguous && mayBe(pairing.Sighting, candidates[pairing.Candidate]));
        return Search(Duplicates, model, allowed).Pairings;
    }

    /// <summary>
    /// At the edge of the map a new landmark may fit an old one by chance, though the pairing is not quite ambiguous.
    /// The wrong rotation that it gives the pose makes its neighbours fit too, so such pairings need a margin.
    /// </summary>
    private static JointHypothesis SearchCautiously(InnovationModel? model, List<Pairing> pairings)
    {
        var all = Search(Usual, model, pairings, cautious: true);
        double[] risks = [.. all.Pairings.Select(pairing => pairing.Ambiguity).Where(risk => risk > RiskyAmbiguity)];
        if (risks.Length == 0)
            return all;
        var riskless = pairings.FindAll(pairing => pairing.Ambiguity <= RiskyAmbiguity);
        var sure = Search(Usual, model, riskless, cautious: true);
        return all.Score - sure.Score >= MarginWhenRisky * double.Min(1, risks.Min()) ? all : sure;
    }

    private static JointHypothesis Search(
        Effort effort, InnovationModel? model, List<Pairing> pairings, bool cautious = false)
    {
        if (pairings.Count == 0)
            return JointHypothesis.None;
        return effort.Inflations.Select(SearchWith).MaxBy(found => found.Score)!;

        JointHypothesis SearchWith(double inflation) =>
            new JointCompatibility(model!.Covariance, inflation, effort.Gate, effort.BeamWidth, cautious)
                .Search(pairings);
    }

    /// <summary>Pairs each sighting with its nearest candidates. There is no model if there are no pairings.</summary>
    private (InnovationModel? Model, List<Pairing> Pairings) Pair(Effort effort, double newLandmarkOdds)
    {
        List<(int Sighting, int Candidate, double Density)> options = [];
        foreach (var (number, spacing) in Spacings.Index())
            foreach (var near in nearest[number].Take(effort.Options))
                options.Add((number, near.Candidate, density.At(spacing, seen[number].Observation.Model.Dimension)));
        if (options.Count == 0)
            return (null, []);

        var poses = seen.Select(sighting => Key.Pose(step.Prepared.Space, sighting.Step));
        var anchors = options.Select(option => candidates[option.Candidate].Anchor);
        var model = new InnovationModel(step.Prepared, motion, poses.Concat(anchors));
        List<Pairing> pairings = new(options.Count);
        foreach (var (sighting, candidate, localDensity) in options)
        {
            var pairing = model.Pair(sighting, seen[sighting], candidate, candidates[candidate]);
            pairings.Add(pairing with
            {
                LogClutterDensity = double.Log(newLandmarkOdds * localDensity),
                Variance = model.Variance(pairing, withMotion: true),
                UnambiguousVariance = LandmarkDensity.UnambiguousVariance(localDensity, pairing.Dimension),
            });
        }
        return (model, pairings);
    }

    private (int Candidate, double Distance)[] Nearest(HeldSighting sighting)
    {
        var pose = sighting.Step == step.Step
            ? step.Prepared.Pose.Compose(motion.Delta)
            : step.EarlierPose(sighting.Step);
        List<(int Candidate, double Distance)> all = [];
        foreach (var (number, candidate) in candidates.Index())
        {
            var local = pose.ToLocal(candidate.Position);
            if (sighting.Observation.Model.CanSee(local))
                all.Add((number, sighting.Observation.WhitenedError(local, out _).Length));
        }
        return [.. all.OrderBy(near => near.Distance).Take(LoopClosure.Options)];
    }

    /// <param name="Options">How many of the nearest candidates each sighting is tried with.</param>
    /// <param name="Inflations">The factors on the belief's covariance that are tried.</param>
    private sealed record Effort(int Options, int BeamWidth, double Gate, ImmutableArray<double> Inflations);
}
