using System.CommandLine;
using System.CommandLine.Parsing;
using Rub.Perception;
using Rub.Perception.Formats.Datasets;

namespace Rub.Host.Commands;

/// <summary>The flags that say how a log's images and landmarks are perceived.</summary>
internal sealed class PerceptionFlags
{
    private const string NoiseName = "--odometry-noise";

    private readonly Option<string?> odometry =
        new("--odometry") { Description = "For images: a KITTI pose file that gives the odometry.", HelpName = "FILE" };
    private readonly Option<bool> monocular =
        new("--monocular") { Description = "For images: use the left camera alone." };
    private readonly Option<int> seed = PlannerFlags.Seed();

    private readonly Option<(double, double)?> noise = new(NoiseName)
    {
        Description = "Add noise with these sigmas, in metres and degrees, to each step of --odometry.",
        HelpName = "M,DEG",
        CustomParser = ParseNoise,
    };

    public PerceptionFlags() => seed.Description = $"Decides the noise of {NoiseName}.";

    public Option<bool> Anonymous { get; } =
        new("--anonymous") { Description = "Ignore the log's landmark ids and find the association." };

    public IEnumerable<Option> All => [Anonymous, odometry, noise, seed, monocular];

    /// <exception cref="InputException">The flags do not go together.</exception>
    public ImageOptions Images(ParseResult parsed)
    {
        if (parsed.GetValue(noise) is not null && parsed.GetValue(odometry) is null)
            throw new InputException($"{NoiseName} has nothing to add noise to; add --odometry FILE");
        return new()
        {
            Odometry = parsed.GetValue(odometry),
            OdometryNoise = parsed.GetValue(noise),
            Seed = parsed.GetValue(seed),
            Monocular = parsed.GetValue(monocular),
        };
    }

    private static (double, double)? ParseNoise(ArgumentResult result) =>
        result.Tokens[0].Value.Split(',').Select(Sigma).ToArray() is [{ } metres, { } degrees]
            ? (metres, degrees)
            : Flags.Refuse<(double, double)?>(
                result, NoiseName, "metres and degrees, each from 1e-6 to 100, such as 0.05,2");

    private static double? Sigma(string text) => Flags.NumberIn(text, 1e-6, 100);
}
