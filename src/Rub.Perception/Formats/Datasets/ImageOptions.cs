namespace Rub.Perception.Formats.Datasets;

/// <summary>How a folder of images is to be replayed.</summary>
internal sealed record ImageOptions
{
    /// <summary>A file of poses, one for each frame.</summary>
    public string? Odometry { get; init; }

    /// <summary>The sigmas of the noise to add to each step of the odometry.</summary>
    public (double Metres, double Degrees)? OdometryNoise { get; init; }

    public int Seed { get; init; }

    /// <summary>Leaves the right camera's images aside.</summary>
    public bool Monocular { get; init; }
}
