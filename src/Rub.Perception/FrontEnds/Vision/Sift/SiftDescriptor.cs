using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Rub.Perception.FrontEnds.Vision.Sift;

/// <summary>
/// Describes a keypoint by histograms of the gradients in four by four cells around it, turned to its main direction.
/// The patch is resampled to a fixed grid, so all weights are tables, and a cell's eight directions are one vector.
/// </summary>
internal static class SiftDescriptor
{
    public const int Length = Cells * Cells * Directions;

    /// <summary>
    /// A descriptor's Euclidean length, but for rounding. No entry is over 127, so products of pairs fit 16 bits.
    /// </summary>
    public const int Norm = 256;

    private const int Cells = 4, Directions = 8, SamplesPerCell = 4, Side = Cells * SamplesPerCell;
    private const int OrientationSide = 11, OrientationCount = 32;

    // In the keypoint's sigmas: between samples, and the width of the window that gives the main direction.
    private const float Spacing = 0.75f, OrientationSigma = 1.5f;

    // The share of the length to which an entry is cut, so that a few strong gradients do not decide a match.
    private const float Saturation = 0.2f;

    private static readonly Bins CellBins = new(Directions, width: 1);
    private static readonly Bins OrientationBins = new(OrientationCount, width: 3);
    private static readonly float[] OrientationWindow = Window(OrientationSide, OrientationSigma / Spacing);

    /// <summary>By cell and then sample, along one axis: a sample is shared between the two nearest cells.</summary>
    private static readonly float[] CellWeights = [..
        from cell in Enumerable.Range(0, Cells)
        from sample in Window(Side, Side / 2f).Index()
        select sample.Item * float.Max(0, 1 - float.Abs((sample.Index + 0.5f) / SamplesPerCell - (cell + 0.5f)))];

    public static void Write(in Keypoint point, Span<byte> descriptor)
    {
        var image = point.Octave.Blurred[(int)float.Round(point.Level)];
        var spacing = Spacing * point.Octave.SigmaAt(point.Level);
        var (sin, cos) = float.SinCos(DominantOrientation(image, point.Position, spacing));
        Span<float> patch = stackalloc float[(Side + 2) * (Side + 2)];
        image.Sample(point.Position, spacing * new Vector2(cos, sin), Side + 2, patch);

        Span<Vector256<float>> cells = stackalloc Vector256<float>[Cells * Cells];
        Span<Vector256<float>> ofRow = stackalloc Vector256<float>[Cells];
        cells.Clear();
        var weights = CellWeights;
        var bins = CellBins;
        for (var y = 0; y < Side; y++)
        {
            ofRow.Clear();
            for (var x = 0; x < Side; x++)
            {
                var shares = bins.Shares(GradientAt(patch, Side, x, y), 0);
                for (var column = 0; column < Cells; column++)
                    ofRow[column] += weights[column * Side + x] * shares;
            }
            for (var cell = 0; cell < cells.Length; cell++)
                cells[cell] += weights[cell / Cells * Side + y] * ofRow[cell % Cells];
        }
        Quantize(cells, descriptor);
    }

    /// <summary>In radians: the peak of a histogram of the gradients around the point.</summary>
    private static float DominantOrientation(FloatImage image, Vector2 centre, float spacing)
    {
        Span<float> patch = stackalloc float[(OrientationSide + 2) * (OrientationSide + 2)];
        image.Sample(centre, new(spacing, 0), OrientationSide + 2, patch);
        Span<Vector256<float>> groups = stackalloc Vector256<float>[OrientationCount / Vector256<float>.Count];
        groups.Clear();
        var window = OrientationWindow;
        var bins = OrientationBins;
        for (var y = 0; y < OrientationSide; y++)
            for (var x = 0; x < OrientationSide; x++)
            {
                var gradient = window[x] * window[y] * GradientAt(patch, OrientationSide, x, y);
                for (var group = 0; group < groups.Length; group++)
                    groups[group] += bins.Shares(gradient, group);
            }

        var histogram = MemoryMarshal.Cast<Vector256<float>, float>(groups);
        var peak = 0;
        for (var bin = 1; bin < histogram.Length; bin++)
            if (histogram[bin] > histogram[peak])
                peak = bin;

        // A parabola through the peak and its neighbours gives the fraction of a bin.
        var before = histogram[(peak + OrientationCount - 1) % OrientationCount];
        var after = histogram[(peak + 1) % OrientationCount];
        var curvature = before + after - 2 * histogram[peak];
        var offset = curvature < 0 ? (before - after) / (2 * curvature) : 0;
        return (peak + offset) * float.Tau / OrientationCount;
    }

    /// <param name="patch">It has one more sample on every side.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector2 GradientAt(ReadOnlySpan<float> patch, int side, int x, int y)
    {
        var stride = side + 2;
        var at = (y + 1) * stride + x + 1;
        return new(patch[at + 1] - patch[at - 1], patch[at + stride] - patch[at - stride]);
    }

    private static void Quantize(Span<Vector256<float>> cells, Span<byte> descriptor)
    {
        var ceiling = Vector256.Create(Saturation * LengthOf(cells));
        foreach (ref var cell in cells)
            cell = Vector256.MinNative(cell, ceiling);
        var scale = Norm / float.Max(LengthOf(cells), 1e-6f);
        var entries = MemoryMarshal.Cast<Vector256<float>, float>(cells);
        for (var at = 0; at < entries.Length; at++)
            descriptor[at] = (byte)int.Min(
                float.ConvertToIntegerNative<int>(scale * entries[at] + 0.5f), sbyte.MaxValue);
    }

    private static float LengthOf(ReadOnlySpan<Vector256<float>> cells)
    {
        var squares = Vector256<float>.Zero;
        foreach (var cell in cells)
            squares += cell * cell;
        return float.Sqrt(Vector256.Sum(squares));
    }

    private static float[] Window(int side, float sigma) =>
    [
        .. Enumerable.Range(0, side)
            .Select(at => (at - (side - 1) / 2f) / sigma)
            .Select(offset => float.Exp(-offset * offset / 2)),
    ];

    /// <summary>Directions evenly round the circle, in groups of eight.</summary>
    /// <param name="width">In bins: a gradient that is so far from a direction gives it nothing.</param>
    private sealed class Bins(int count, int width)
    {
        private readonly Vector256<float>[] cosines = Table(count, float.Cos), sines = Table(count, float.Sin);
        private readonly float falloff = 1 / float.Tan(width * float.Tau / count);

        /// <summary>
        /// The gradient's length, falling almost linearly with its angle from each direction. It needs no arctangent.
        /// </summary>
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public Vector256<float> Shares(Vector2 gradient, int group)
        {
            var along = gradient.X * cosines[group] + gradient.Y * sines[group];
            var across = gradient.Y * cosines[group] - gradient.X * sines[group];
            return Vector256.MaxNative(along - falloff * Vector256.Abs(across), Vector256<float>.Zero);
        }

        private static Vector256<float>[] Table(int count, Func<float, float> function)
        {
            float[] values = [.. Enumerable.Range(0, count).Select(bin => function(bin * float.Tau / count))];
            return MemoryMarshal.Cast<float, Vector256<float>>(values).ToArray();
        }
    }
}
