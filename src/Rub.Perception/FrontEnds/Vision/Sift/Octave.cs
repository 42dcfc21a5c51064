namespace Rub.Perception.FrontEnds.Vision.Sift;

/// <summary>An image at one resolution, blurred more and more, and the differences between those levels.</summary>
internal sealed class Octave : IDisposable
{
    /// <summary>After so many levels the blur has doubled.</summary>
    public const int Levels = 3;

    private readonly float firstSigma;
    private readonly FloatImage[] blurred = new FloatImage[Levels + 3], differences = new FloatImage[Levels + 2];

    /// <param name="first">Level 0, which the octave then owns.</param>
    /// <param name="firstSigma">Its blur, in its own pixels.</param>
    /// <param name="pixelSize">In pixels of the image.</param>
    public Octave(FloatImage first, float firstSigma, int pixelSize)
    {
        this.firstSigma = firstSigma;
        PixelSize = pixelSize;
        blurred[0] = first;
        for (var level = 1; level < blurred.Length; level++)
        {
            float from = SigmaAt(level - 1), to = SigmaAt(level);
            blurred[level] = blurred[level - 1].Blurred(float.Sqrt(to * to - from * from));
            differences[level - 1] = blurred[level].Minus(blurred[level - 1]);
        }
    }

    public int PixelSize { get; }

    public IReadOnlyList<FloatImage> Blurred => blurred;

    /// <summary>Each is the next level less its own.</summary>
    public ReadOnlySpan<FloatImage> Differences => differences;

    public float SigmaAt(float level) => firstSigma * float.Exp2(level / Levels);

    public Octave Next() => new(blurred[Levels].Halved(), firstSigma, 2 * PixelSize);

    public void Dispose()
    {
        foreach (var plane in blurred.Concat(differences))
            plane.Dispose();
    }
}
