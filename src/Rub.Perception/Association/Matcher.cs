using Rub.Math.Factors;
using Rub.Math.Reuse;
using Rub.Math.Sensors;

namespace Rub.Perception.Association;

/// <summary>Sets a few sightings against the candidates around them. Scores and leads are logarithms of odds.</summary>
internal sealed class Matcher(
    StepBuilder step, Motion motion, IEnumerable<HeldSighting> sightings, IReadOnlyList<Candidate> candidates)
{
    // The density of candidates around a sighting is judged by the distance to this many, within these bounds in sigmas.
    private const int Neighbours = 4;
    private const double MinSpacing = 8, MaxSpacing = 60;

    // The odds that a sighting among candidates is of none of them.
    private const double NewShare = 0.3;

    // A pairing is doubtful if chance would put this many candidates within the belief's uncertainty of it.
    private const double Crowded = 0.15;

    // Keeps drift from sliding a row of evenly spaced landmarks onto their neighbours, which the belief places well.
    private const double MaxOverconfidence = 5000;

    private const double LeadWhenDoubtful = 5, LeadToRevisit = 10;

    private static readonly Effort Usual = new(Options: 4, BeamWidth: 16, Gate: 40, Inflations: [4, 16]);
    private static readonly Effort Doubtful = new(Options: 24, BeamWidth: 64, Gate: 20, Inflations: [1, 4]);
    private static readonly Effort Coinciding = new(Options: 4, BeamWidth: 4, Gate: 14, Inflations: [2]);
    private static readonly Effort Revisiting = new(Options: 64, BeamWidth: 96, Gate: 14, Inflations: [1, 4]);

    private readonly HeldSighting[] seen =
        [.. sightings.Select(sighting => sighting with { Observation = sighting.Observation.AsPointIfPolar() })];

    /// <summary>
    /// For one step's sightings. Where the pose is uncertain, one or two sightings fit something by chance; such pairings count
    /// only as a constellation that no other explanation comes near.
    /// </summary>
    public ImmutableArray<Pairing> Track()
    {
        var (around, pairings) = Pair(Usual, NewShare);
        var safe = Search(Usual, around, pairings.FindAll(pairing => !pairing.IsDoubtful));
        if (safe.Pairings.Length == seen.Length || !pairings.Exists(pairing => pairing.IsDoubtful))
            return safe.Pairings;
        (around, pairings) = Pair(Doubtful, NewShare);
        var bold = Search(Doubtful, around, pairings);
        return double.Min(bold.Lead, bold.Score - safe.Score) >= LeadWhenDoubtful ? bold.Pairings : safe.Pairings;
    }

    /// <summary>For sightings of new landmarks, which may be old ones seen after more drift than the belief admits.</summary>
    public ImmutableArray<Pairing> Revisit()
    {
        var (around, pairings) = Pair(Revisiting, newShare: 1);
        // The tenth stands for the readings' own noise, where the belief has next to none.
        var plausible = pairings.FindAll(
            pairing => pairing.SquaredLength <= MaxOverconfidence * (around!.Variance(pairing, withMotion: false) + 0.1));
        var found = Search(Revisiting, around, plausible.ConvertAll(pairing => pairing with { IsDoubtful = true }));
        return found.Lead >= LeadToRevisit ? found.Pairings : [];
    }

    /// <summary>For sightings of new landmarks that the belief now puts on top of old ones.</summary>
    /// <param name="mayBe">Whether the sighting of this number may be of the candidate.</param>
    public ImmutableArray<Pairing> Coincide(Func<int, Candidate, bool> mayBe)
    {
        var (around, pairings) = Pair(Coinciding, NewShare);
        return Search(Coinciding, around,
            pairings.FindAll(pairing => !pairing.IsDoubtful && mayBe(pairing.Sighting, candidates[pairing.Candidate]))).Pairings;
    }

    private static Hypothesis Search(Effort effort, Neighbourhood? around, List<Pairing> pairings) => pairings.Count == 0
        ? Hypothesis.None
        : effort.Inflations
            .Select(inflation =>
                new JointCompatibility(around!.Covariance, inflation, effort.Gate, effort.BeamWidth).Search(pairings))
            .MaxBy(found => found.Score)!;

    private static double BallVolume(int dimension, double radius) =>
        (dimension == 2 ? double.Pi : 4 * double.Pi / 3 * radius) * radius * radius;

    private (Neighbourhood?, List<Pairing>) Pair(Effort effort, double newShare)
    {
        List<(int Sighting, int Candidate, double Density)> options = [];
        foreach (var (number, sighting) in seen.Index())
        {
            var nearest = Nearest(sighting, effort.Options);
            var spacing =
                double.Clamp(nearest.Count >= Neighbours ? nearest[Neighbours - 1].Distance : MaxSpacing, MinSpacing, MaxSpacing);
            options.AddRange(nearest.Select(
                near => (number, near.Candidate, Neighbours / BallVolume(sighting.Observation.Model.Dimension, spacing))));
        }
        if (options.Count == 0)
            return (null, []);

        var poses = seen.Select(sighting => Key.Pose(step.Prepared.Space, sighting.Step));
        var around =
            new Neighbourhood(step.Prepared, motion, poses.Concat(options.Select(option => candidates[option.Candidate].Anchor)));
        return (around, options.ConvertAll(option =>
        {
            var pairing = around.Pair(option.Sighting, seen[option.Sighting], option.Candidate, candidates[option.Candidate]);
            var byChance =
                option.Density * BallVolume(pairing.Dimension, double.Sqrt(around.Variance(pairing, withMotion: true)));
            return pairing with { LogChance = double.Log(newShare * option.Density), IsDoubtful = byChance > Crowded };
        }));
    }

    private List<(int Candidate, double Distance)> Nearest(HeldSighting sighting, int most)
    {
        var pose = sighting.Step == step.Step ? step.Prepared.Pose.Compose(motion.Delta) : step.EarlierPose(sighting.Step);
        List<(int Candidate, double Distance)> all = [];
        foreach (var (number, candidate) in candidates.Index())
            if (pose.ToLocal(candidate.Position) is var local && sighting.Observation.Model.CanSee(local))
                all.Add((number, sighting.Observation.WhitenedError(local, out _).Length));
        return [.. all.OrderBy(near => near.Distance).Take(most)];
    }

    /// <param name="Options">How many of the nearest candidates each sighting is tried with.</param>
    /// <param name="Inflations">The factors on the belief's covariance that are tried.</param>
    private sealed record Effort(int Options, int BeamWidth, double Gate, ImmutableArray<double> Inflations);
}
