using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;

namespace Rub.Math.Tests.Navigation;

public class PreintegrationTests
{
    private const double Rate = 200;

    private static readonly ImuInterval Tumbling = Sampled(
        time => new(
            time, new(double.Sin(3 * time), 0.7, double.Cos(2 * time)), new(3 * double.Cos(5 * time), -2, 9 + time)));

    [Fact]
    public void A_steady_turn_sums_to_its_circle()
    {
        var delta = new Preintegration(Sampled(time => new(time, new(0, 0, 2), new(3, 0, 0))), default).Delta;

        Assert.Equal(2, delta.Rotation.Heading, 1e-12);
        Assert.InRange((delta.Velocity - 1.5 * new Point3(double.Sin(2), 1 - double.Cos(2), 0)).Length, 0, 2e-5);
        Assert.InRange((delta.Position - 0.75 * new Point3(1 - double.Cos(2), 2 - double.Sin(2), 0)).Length, 0, 2e-5);
    }

    [Theory]
    [InlineData(0.002)]
    [InlineData(0.3)]
    public void A_factor_corrects_a_small_change_of_the_bias_and_sums_anew_for_a_large_one(double change)
    {
        var bias = new ImuBias(new(change, -change, change), new(0.3, 0.2, -0.1));
        var first = new Preintegration(Tumbling, new(default, bias.Accel));
        var factor = new ImuFactor(1, Tumbling, first, new(), Noise.Isotropic(ImuFactor.Rows, 1));

        var sum = factor.PreintegrationNear(bias);

        Assert.Equal(change < 0.1, sum == first);
        Assert.InRange(Difference(sum.For(bias), new Preintegration(Tumbling, bias).Delta).L2Norm(), 0, 1e-4);
    }

    [Fact]
    public void The_covariance_is_that_of_a_Monte_Carlo_run()
    {
        const int Trials = 4000;
        var imu = new Imu { GyroNoise = 0.01, AccelNoise = 0.03 };
        var random = new Random(1);
        var path = new List<ImuInterval.ImuSegment>();
        var clean = new Preintegration(Tumbling, default, path).Delta;
        var predicted = Matrix<double>.Build.Dense(9, 9, new PreintegrationCovariance(imu, path).ToArray());
        var whiten = predicted.Cholesky().Factor.Inverse();
        var scatter = Matrix<double>.Build.Dense(9, 9);

        for (var trial = 0; trial < Trials; trial++)
        {
            var noisy = Tumbling.Samples.Select(
                one => new ImuSample(one.Time, one.Rate + Noise(imu.GyroNoise), one.Force + Noise(imu.AccelNoise)));
            var error =
                whiten * Difference(new Preintegration(Tumbling with { Samples = [.. noisy] }, default).Delta, clean);
            scatter += error.OuterProduct(error) / Trials;
        }

        // An entry's own sigma is at most 0.022.
        Assert.All(
            (scatter - Matrix<double>.Build.DenseIdentity(9)).Enumerate(), entry => Assert.InRange(entry, -0.08, 0.08));

        Point3 Noise(double density) =>
            density * double.Sqrt(Rate)
            * new Point3(Normal.Sample(random, 0, 1), Normal.Sample(random, 0, 1), Normal.Sample(random, 0, 1));
    }

    private static ImuInterval Sampled(Func<double, ImuSample> at) =>
        new(0, 1, [.. Enumerable.Range(0, (int)Rate + 1).Select(tick => at(tick / Rate))]);

    private static Vector<double> Difference(PreintegratedDelta one, PreintegratedDelta other)
    {
        Value[] parts =
        [
            (one.Rotation * other.Rotation.Inverse).Log(),
            one.Velocity - other.Velocity,
            one.Position - other.Position,
        ];
        return Vector<double>.Build.DenseOfEnumerable(parts.SelectMany(part => part.ToArray()));
    }
}
