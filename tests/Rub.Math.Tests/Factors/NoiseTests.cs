using Rub.Math.Factors;

namespace Rub.Math.Tests.Factors;

public class NoiseTests
{
    [Fact]
    public void Sigmas_covariance_and_information_mean_the_same_length()
    {
        Assert.Equal(9 / 4.0 + 16 / 0.25, Noise.FromSigmas(2, 0.5).SquaredNorm([3, 4]), 1e-12);
        Assert.Equal(2 * 9 + 2 * 12 + 3 * 16, Noise.FromInformation([2, 1, 1, 3]).SquaredNorm([3, 4]), 1e-12);
        Assert.Equal((3 * 9 - 2 * 12 + 2 * 16) / 5.0, Noise.FromCovariance([2, 1, 1, 3]).SquaredNorm([3, 4]), 1e-12);
    }

    [Fact]
    public void Information_may_be_zero_in_some_directions()
    {
        Assert.Equal(0, Noise.FromInformation([4, 2, 2, 1]).SquaredNorm([1, -2]), 1e-12);
        Assert.Equal(49, Noise.FromInformation([4, 2, 2, 1]).SquaredNorm([3, 1]), 1e-12);
        Assert.Equal(0, Noise.FromInformation([0, 0, 0, 0]).SquaredNorm([3, 1]));
    }

    [Fact]
    public void Unusable_noise_is_refused_with_the_cause()
    {
        Assert.Contains("positive", Refused(() => Noise.FromSigmas(1, -1)));
        Assert.Contains("positive", Refused(() => Noise.FromSigmas(1e308)));
        Assert.Contains("square", Refused(() => Noise.FromInformation([1, 0, 1])));
        Assert.Contains("symmetric", Refused(() => Noise.FromInformation([1, 0.5, 0, 1])));
        Assert.Contains("semi-definite", Refused(() => Noise.FromInformation([1, 2, 2, 1])));
        Assert.Contains("definite", Refused(() => Noise.FromCovariance([1, 1, 1, 1])));
        Assert.Contains("finite", Refused(() => Noise.FromCovariance([double.NaN])));

        static string Refused(Func<Noise> create) => Assert.Throws<ArgumentException>(create).Message;
    }

    [Fact]
    public void The_gated_loss_is_the_graduated_one_and_is_still_printed_and_stored_by_that_name()
    {
        Assert.Equal(Loss.Of(LossKind.Graduated), Loss.Of(LossKind.Gated));
        Assert.Equal("Graduated", LossKind.Gated.ToString());
        Assert.Equal(LossKind.Gated, Enum.Parse<LossKind>("graduated", ignoreCase: true));
    }

    [Theory]
    [InlineData(LossKind.Huber)]
    [InlineData(LossKind.Cauchy)]
    [InlineData(LossKind.Dcs)]
    public void A_loss_is_continuous_and_its_weight_is_twice_its_slope(LossKind kind)
    {
        var loss = Loss.Of(kind);
        foreach (var squared in new[] { 0.01, 0.7, loss.Threshold * loss.Threshold, 9, 400 })
            Assert.Equal((loss.Cost(squared + 1e-6) - loss.Cost(squared - 1e-6)) / 1e-6, loss.Weight(squared), 1e-5);
    }
}
