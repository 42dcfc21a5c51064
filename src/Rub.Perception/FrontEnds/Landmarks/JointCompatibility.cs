namespace Rub.Perception.FrontEnds.Landmarks;

/// <summary>
/// Pairings that are jointly compatible, and the logarithm of how much likelier they are than chance.
/// </summary>
/// <param name="Margin">The score's lead over the best hypothesis that shares no ambiguous pairing with this.</param>
internal sealed record JointHypothesis(ImmutableArray<Pairing> Pairings, double Score, double Margin)
{
    public static JointHypothesis None { get; } = new([], 0, 0);
}

/// <summary>
/// Finds the likeliest set of pairings under their joint covariance, so that an error of the pose must move all
/// expected readings alike. This is the idea of JCBB (Neira and Tardós, 2001), with a beam search in place of branch
/// and bound: it takes the sightings in turn and keeps a fixed number of hypotheses.
/// </summary>
/// <param name="inflation">A factor on the covariance, for the errors that a belief does not know it has.</param>
/// <param name="gate">The largest squared Mahalanobis distance of a pairing, given those before it.</param>
/// <param name="cautious">Take an ambiguous pairing only once those before it have fixed the pose well enough.</param>
internal sealed class JointCompatibility(
    double[,] covariance, double inflation, double gate, int beamWidth, bool cautious)
{
    // Real errors have heavy tails, so Student's t weighs what passes the gate.
    private const double DegreesOfFreedom = 4;

    // The first pairings only fix the pose, and score less than none. A head start keeps them in the beam.
    private const double HeadStart = 2;
    private const int PairingsToFixPose = 3;

    public JointHypothesis Search(IEnumerable<Pairing> pairings)
    {
        var root = new Node([], [], [], 0);
        List<Node> beam = [root];
        var leastAmbiguousFirst = pairings.Select(Project)
            .Where(option => Extend(root, option, allowAmbiguous: true) is not null)
            .GroupBy(option => option.Pairing.Sighting)
            .OrderBy(options => options.Min(option => option.Pairing.Ambiguity));
        foreach (var options in leastAmbiguousFirst)
        {
            var extended = beam
                .SelectMany(node => options.Select(option => Extend(node, option, allowAmbiguous: !cautious)))
                .OfType<Node>();
            beam = [.. beam.Concat(extended).OrderByDescending(Priority).Take(beamWidth)];
        }

        beam = [.. beam.OrderByDescending(node => node.Score)];
        var best = beam[0];
        var rivalScore = beam.Find(node => node != best && !SharesAmbiguousPairing(node, best))?.Score ?? 0;
        return best.Score > 0
            ? new([.. best.Pairings], best.Score, best.Score - double.Max(rivalScore, 0))
            : JointHypothesis.None;
    }

    private static bool SharesAmbiguousPairing(Node node, Node other) =>
        node.Pairings.Any(pairing => pairing.IsAmbiguous && other.Pairings.Contains(pairing));

    private static double Dot(ReadOnlySpan<double> a, ReadOnlySpan<double> b, int count)
    {
        var sum = 0.0;
        for (var i = 0; i < count; i++)
            sum += a[i] * b[i];
        return sum;
    }

    private double Priority(Node node) =>
        node.Score + (cautious ? 0 : HeadStart * int.Min(node.Pairings.Length, PairingsToFixPose));

    private Option Project(Pairing pairing)
    {
        var cross = new double[pairing.Dimension][];
        for (var row = 0; row < cross.Length; row++)
        {
            cross[row] = new double[covariance.GetLength(0)];
            for (var k = 0; k < pairing.Columns.Length; k++)
                for (var at = 0; at < cross[row].Length; at++)
                    cross[row][at] += inflation * pairing.Jacobian[row][k] * covariance[pairing.Columns[k], at];
        }
        return new(pairing, cross);
    }

    /// <summary>Adds the pairing's rows to the Cholesky factor L of the innovations' covariance, and to L⁻¹ν.</summary>
    /// <returns>Null if the pairing is not compatible with the node's.</returns>
    private Node? Extend(Node node, Option option, bool allowAmbiguous)
    {
        var pairing = option.Pairing;
        var firstRow = node.Factor.Length;
        foreach (var other in node.Pairings)
            if (other.Candidate == pairing.Candidate)
                return null;

        double[][] factor = [.. node.Factor, .. new double[pairing.Dimension][]];
        double[] whitened = [.. node.Whitened, .. pairing.Innovation];
        Pairing[] pairings = [.. node.Pairings, pairing];
        double distance = 0, logVolume = 0, variance = 0;
        for (var row = 0; row < pairing.Dimension; row++)
        {
            var last = firstRow + row;
            var line = new double[last + 1];
            factor[last] = line;
            var column = 0;
            foreach (var other in pairings)
                for (var otherRow = 0; otherRow < other.Dimension && column <= last; otherRow++, column++)
                {
                    var entry = column >= firstRow ? pairing.OwnCovariance[row, otherRow] : 0;
                    for (var k = 0; k < other.Columns.Length; k++)
                        entry += other.Jacobian[otherRow][k] * option.CrossCovariance[row][other.Columns[k]];
                    entry -= Dot(line, factor[column], column);
                    line[column] = column < last ? entry / factor[column][column] : double.Sqrt(entry);
                }

            whitened[last] = (whitened[last] - Dot(line, whitened, last)) / line[last];
            distance += whitened[last] * whitened[last];
            if (distance > gate || double.IsNaN(distance))
                return null;
            variance += Dot(line.AsSpan(firstRow), line.AsSpan(firstRow), row + 1) - pairing.OwnCovariance[row, row];
            logVolume += double.Log(double.Sqrt(double.Tau) * line[last]);
        }

        var isPoseLoose = node.Pairings.Length == 0 || variance / inflation > pairing.UnambiguousVariance;
        if (!allowAmbiguous && pairing.IsAmbiguous && isPoseLoose)
            return null;
        var logDensity =
            -logVolume - (DegreesOfFreedom + pairing.Dimension) / 2 * double.LogP1(distance / DegreesOfFreedom);
        return new(pairings, factor, whitened, node.Score + logDensity - pairing.LogClutterDensity);
    }

    /// <param name="CrossCovariance">The Jacobian times the inflated covariance.</param>
    private sealed record Option(Pairing Pairing, double[][] CrossCovariance);

    private sealed record Node(Pairing[] Pairings, double[][] Factor, double[] Whitened, double Score);
}
