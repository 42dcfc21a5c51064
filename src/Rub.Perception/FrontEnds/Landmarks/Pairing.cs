namespace Rub.Perception.FrontEnds.Landmarks;

/// <summary>The guess that one sighting is of one candidate. Errors are in the sighting's sigmas.</summary>
/// <param name="Innovation">The expected reading less the real one.</param>
/// <param name="Columns">The rows of the joint covariance that the expected reading depends on.</param>
/// <param name="Jacobian">Its derivative by those: one array for each number of the reading.</param>
/// <param name="OwnCovariance">The part of the innovation's covariance that no other pairing shares.</param>
internal sealed record Pairing(
    int Sighting, int Candidate, double[] Innovation, int[] Columns, double[][] Jacobian, double[,] OwnCovariance)
{
    /// <summary>The logarithm of how densely chance alone would put candidates around the sighting.</summary>
    public double LogClutterDensity { get; init; }

    /// <summary>The trace of the covariance of the expected reading.</summary>
    public double Variance { get; init; }

    /// <summary>The variance up to which chance would seldom put a candidate so near.</summary>
    public double UnambiguousVariance { get; init; }

    public double Ambiguity => Variance / UnambiguousVariance;

    /// <summary>Whether the belief is too uncertain for it to mean much alone.</summary>
    public bool IsAmbiguous =>
        Variance >= UnambiguousVariance || double.IsNaN(Variance) || double.IsNaN(UnambiguousVariance);

    public int Dimension => Innovation.Length;

    public double SquaredLength => Innovation.Sum(part => part * part);
}
