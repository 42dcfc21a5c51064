namespace Rub.Perception.FrontEnds.Landmarks;

/// <summary>Pairings that hold together, and the logarithm of how much likelier they are than chance.</summary>
/// <param name="Margin">
/// How far the score is above that of the best hypothesis that shares no doubtful pairing with this.
/// </param>
internal sealed record JointHypothesis(ImmutableArray<Pairing> Pairings, double Score, double Margin)
{
    public static JointHypothesis None { get; } = new([], 0, 0);
}

/// <summary>
/// Finds the likeliest set of pairings under their joint covariance, so that an error of the pose must move all
/// expected readings alike. A beam search bounds the effort:
/// it takes the sightings in turn and keeps a fixed number of hypotheses.
/// </summary>
/// <param name="gate">The largest squared Mahalanobis distance of a pairing, given those before it.</param>
/// <param name="inflation">A factor on the covariance, for the errors that a belief does not know it has.</param>
/// <param name="cautious">
/// Take a doubtful pairing only once those before it have fixed the pose well enough to end the doubt.
/// </param>
internal sealed class JointCompatibility(
    double[,] covariance, double inflation, double gate, int beamWidth, bool cautious)
{
    // Real errors have heavy tails, so Student's t weighs what passes the gate.
    private const double DegreesOfFreedom = 4;

    // The first pairings only fix the pose, and score less than none.
    // Without a head start they would fall out of the beam.
    private const double HeadStart = 2;
    private const int PairingsToFixPose = 3;

    public JointHypothesis Search(IEnumerable<Pairing> pairings)
    {
        var root = new Node([], [], [], 0);
        List<Node> beam = [root];
        var compatible = pairings.Select(Project).Where(option => Extend(root, option, mayDoubt: true) is not null);
        var surestFirst = compatible.GroupBy(option => option.Pairing.Sighting)
            .OrderBy(own => own.Min(option => option.Pairing.Ambiguity));
        foreach (var options in surestFirst)
        {
            var extended = beam.SelectMany(node => options.Select(option => Extend(node, option, mayDoubt: !cautious)))
                .OfType<Node>();
            beam = [.. beam.Concat(extended).OrderByDescending(Promise).Take(beamWidth)];
        }
        beam = [.. beam.OrderByDescending(node => node.Score)];
        var best = beam[0];
        var rival = beam.Find(node => node != best
            && !node.Pairings.Any(pairing => pairing.IsAmbiguous && best.Pairings.Contains(pairing)))?.Score ?? 0;
        return best.Score > 0
            ? new([.. best.Pairings], best.Score, best.Score - double.Max(rival, 0))
            : JointHypothesis.None;
    }

    private double Promise(Node node) =>
        node.Score + (cautious ? 0 : HeadStart * int.Min(node.Pairings.Length, PairingsToFixPose));

    private Option Project(Pairing pairing)
    {
        var spread = new double[pairing.Dimension][];
        for (var row = 0; row < spread.Length; row++)
        {
            spread[row] = new double[covariance.GetLength(0)];
            for (var k = 0; k < pairing.Columns.Length; k++)
                for (var at = 0; at < spread[row].Length; at++)
                    spread[row][at] += inflation * pairing.Jacobian[row][k] * covariance[pairing.Columns[k], at];
        }
        return new(pairing, spread);
    }

    /// <summary>Adds the pairing's rows to the Cholesky factor L of the innovations' covariance, and to L⁻¹ν.</summary>
    private Node? Extend(Node node, Option option, bool mayDoubt)
    {
        var pairing = option.Pairing;
        var known = node.Factor.Length;
        foreach (var other in node.Pairings)
            if (other.Candidate == pairing.Candidate)
                return null;
        double[][] factor = [.. node.Factor, .. new double[pairing.Dimension][]];
        double[] whitened = [.. node.Whitened, .. pairing.Innovation];
        Pairing[] pairings = [.. node.Pairings, pairing];
        double distance = 0, logVolume = 0, variance = 0;
        for (var row = 0; row < pairing.Dimension; row++)
        {
            var last = known + row;
            var line = factor[last] = new double[last + 1];
            var column = 0;
            foreach (var other in pairings)
                for (var otherRow = 0; otherRow < other.Dimension && column <= last; otherRow++, column++)
                {
                    var entry = column >= known ? pairing.OwnCovariance[row, otherRow] : 0;
                    for (var k = 0; k < other.Columns.Length; k++)
                        entry += other.Jacobian[otherRow][k] * option.Spread[row][other.Columns[k]];
                    entry -= Dot(line, factor[column], column);
                    line[column] = column < last ? entry / factor[column][column] : double.Sqrt(entry);
                }
            whitened[last] = (whitened[last] - Dot(line, whitened, last)) / line[last];
            distance += whitened[last] * whitened[last];
            if (!(distance <= gate))
                return null;
            variance += Dot(line.AsSpan(known), line.AsSpan(known), row + 1) - pairing.OwnCovariance[row, row];
            logVolume += double.Log(double.Sqrt(double.Tau) * line[last]);
        }
        if (!mayDoubt
            && pairing.IsAmbiguous
            && (node.Pairings.Length == 0 || variance / inflation > pairing.UnambiguousVariance))
            return null;
        var logDensity = -logVolume
            - (DegreesOfFreedom + pairing.Dimension) / 2 * double.LogP1(distance / DegreesOfFreedom);
        return new(pairings, factor, whitened, node.Score + logDensity - pairing.LogClutterDensity);
    }

    private static double Dot(ReadOnlySpan<double> a, ReadOnlySpan<double> b, int count)
    {
        var sum = 0.0;
        for (var i = 0; i < count; i++)
            sum += a[i] * b[i];
        return sum;
    }

    /// <param name="Spread">The Jacobian times the inflated covariance.</param>
    private sealed record Option(Pairing Pairing, double[][] Spread);

    private sealed record Node(Pairing[] Pairings, double[][] Factor, double[] Whitened, double Score);
}
