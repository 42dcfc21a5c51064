using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Sensors;

namespace Rub.Perception.Association;

/// <summary>Sets a few sightings against the candidates around them.</summary>
/// <param name="Options">How many of the nearest candidates each sighting is tried with.</param>
/// <param name="NewShare">The odds that a sighting among candidates is of none of them.</param>
/// <param name="Inflations">The factors on the belief's covariance that are tried.</param>
internal sealed record Matcher(int Options, int BeamWidth, double Gate, double NewShare, ImmutableArray<double> Inflations)
{
    // The density of candidates around a sighting is judged by the distance to this many, within these bounds in sigmas.
    private const int Neighbours = 4;
    private const double MinSpacing = 8, MaxSpacing = 60;

    /// <summary>For the sightings of one step.</summary>
    public static Matcher Tracking { get; } = new(Options: 4, BeamWidth: 16, Gate: 40, NewShare: 0.3, [4, 16]);

    /// <summary>For the latest new landmarks, which may be old ones seen after more drift than the belief admits.</summary>
    public static Matcher Revisiting { get; } = new(Options: 64, BeamWidth: 96, Gate: 14, NewShare: 1, [4]) { MaxOverconfidence = 1000 };

    /// <summary>Keeps drift from sliding a row of evenly spaced landmarks onto their neighbours, which the belief places well.</summary>
    private double MaxOverconfidence { get; init; } = double.PositiveInfinity;

    public Hypothesis Match(
        StepBuilder step, Motion motion, IReadOnlyList<HeldSighting> sightings, IReadOnlyList<Candidate> candidates, Func<int, Candidate, bool> allowed)
    {
        var prepared = step.Prepared;
        List<(int Sighting, int Candidate, double LogChance)> options = [];
        foreach (var (number, (seenAt, observation)) in sightings.Index())
        {
            var pose = seenAt == step.Step ? prepared.Pose.Compose(motion.Delta) : step.EarlierPose(seenAt);
            var nearest = Nearest(pose, observation, candidates, candidate => allowed(number, candidate));
            var spacing = double.Clamp(nearest.Count >= Neighbours ? nearest[Neighbours - 1].Distance : MaxSpacing, MinSpacing, MaxSpacing);
            var volume = observation.Model.Dimension == 2 ? double.Pi * spacing * spacing : 4 * double.Pi / 3 * spacing * spacing * spacing;
            options.AddRange(nearest.Select(near => (number, near.Candidate, double.Log(NewShare * Neighbours / volume))));
        }
        if (options.Count == 0)
            return new([], 0, 0);

        var poses = sightings.Select(sighting => Key.Pose(prepared.Space, sighting.Step));
        var around = new Neighbourhood(prepared, motion, poses.Concat(options.Select(option => candidates[option.Candidate].Anchor)));
        var pairings = options.ConvertAll(option =>
            around.Pair(option.Sighting, sightings[option.Sighting], option.Candidate, candidates[option.Candidate]) with { LogChance = option.LogChance });
        pairings.RemoveAll(pairing => around.Overconfidence(pairing) > MaxOverconfidence);
        return Inflations.Select(inflation => new JointCompatibility(around.Covariance, inflation, Gate, BeamWidth).Search(pairings)).MaxBy(found => found.Score)!;
    }

    private List<(int Candidate, double Distance)> Nearest(Value pose, Observation observation, IReadOnlyList<Candidate> candidates, Func<Candidate, bool> allowed)
    {
        List<(int Candidate, double Distance)> all = [];
        foreach (var (number, candidate) in candidates.Index())
            if (pose.ToLocal(candidate.Position) is var local && observation.Model.CanSee(local) && allowed(candidate))
                all.Add((number, observation.WhitenedError(local, out _).Length));
        return [.. all.OrderBy(near => near.Distance).Take(Options)];
    }
}
