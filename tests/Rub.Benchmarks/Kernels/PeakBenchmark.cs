using System.Runtime.Intrinsics;
using BenchmarkDotNet.Attributes;
using Rub.Math.Kernels;

namespace Rub.Benchmarks.Kernels;

/// <summary>
/// The core's peak: twelve independent chains of FMA in the widest registers, with no memory traffic.
/// </summary>
public class PeakBenchmark
{
    private const int Rounds = 10_000, Chains = 12;

    private readonly double seed = 1.0 / Environment.ProcessorCount / 4;

    public static double Operations =>
        2.0 * Rounds * Chains * (Vector512.IsHardwareAccelerated ? 8 : Vector256.IsHardwareAccelerated ? 4 : 2);

    [Benchmark]
    public double FmaPeak() =>
        Vector512.IsHardwareAccelerated ? Run<Lanes512, Vector512<double>>()
        : Vector256.IsHardwareAccelerated ? Run<Lanes256, Vector256<double>>()
        : Run<Lanes128, Vector128<double>>();

    private double Run<TLanes, T>()
        where TLanes : struct, ILanes<T>
        where T : struct
    {
        T x = TLanes.All(seed),
            a = TLanes.All(1),
            b = TLanes.All(2),
            c = TLanes.All(3),
            d = TLanes.All(4),
            e = TLanes.All(5);
        T f = TLanes.All(6),
            g = TLanes.All(7),
            h = TLanes.All(8),
            i = TLanes.All(9),
            j = TLanes.All(10),
            k = TLanes.All(11),
            l = TLanes.All(12);
        for (var round = 0; round < Rounds; round++)
        {
            a = TLanes.MultiplyAdd(x, x, a);
            b = TLanes.MultiplyAdd(x, x, b);
            c = TLanes.MultiplyAdd(x, x, c);
            d = TLanes.MultiplyAdd(x, x, d);
            e = TLanes.MultiplyAdd(x, x, e);
            f = TLanes.MultiplyAdd(x, x, f);
            g = TLanes.MultiplyAdd(x, x, g);
            h = TLanes.MultiplyAdd(x, x, h);
            i = TLanes.MultiplyAdd(x, x, i);
            j = TLanes.MultiplyAdd(x, x, j);
            k = TLanes.MultiplyAdd(x, x, k);
            l = TLanes.MultiplyAdd(x, x, l);
        }
        var left = TLanes.MultiplyAdd(
            TLanes.MultiplyAdd(a, b, c), TLanes.MultiplyAdd(d, e, f), TLanes.MultiplyAdd(g, h, i));
        return TLanes.Sum(TLanes.Subtract(left, TLanes.MultiplyAdd(j, k, l)));
    }
}
