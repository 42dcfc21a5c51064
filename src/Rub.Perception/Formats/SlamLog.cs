using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Perception.Formats.Bags;

namespace Rub.Perception.Formats;

/// <summary>One pose of a log, and what was measured there.</summary>
/// <param name="Id">The pose's id in the log.</param>
internal sealed record LogStep(long Id, Frame Frame)
{
    /// <summary>Stands for a frame that is read only as it is played.</summary>
    public static Frame Unread { get; } = new();

    public double? Time { get; init; }

    /// <summary>
    /// How many of the frame's factors the log did not supply, such as the prior that holds the first pose.
    /// </summary>
    public int AddedFactors { get; init; }

    /// <summary>The line that brought the pose.</summary>
    public SourceLine? Origin { get; init; }

    /// <summary>
    /// The lines of the factors that the log supplied, and then of the sightings; empty if it has no lines.
    /// </summary>
    public ImmutableArray<int> Lines { get; init; } = [];

    /// <summary>The line that a factor was made from, if that is one of this step's.</summary>
    public int? LineOf(Factor factor)
    {
        var index = factor is LandmarkFactor sighting
            ? Frame.Sightings.Select(seen => seen.Observation.Reading).ToList().IndexOf(sighting.Observation.Reading)
            : Frame.Factors.IndexOf(factor);
        var before = (factor is LandmarkFactor ? Frame.Factors.Length : 0) - AddedFactors;
        return index < 0 || Lines.IsEmpty ? null : Lines[before + index];
    }
}

/// <param name="WithOdometry">How many of the scans have a motion since the one before.</param>
internal sealed record ScanCounts(int MinBeams, int MaxBeams, int WithOdometry);

/// <summary>How many rows a sensor folder has of each kind, and how many beacons its ranges name.</summary>
internal sealed record SensorCounts(int ImuSamples, int Odometry, int Fixes, int Ranges, int Beacons);

/// <summary>A recorded run, as the steps that a robot would have sent.</summary>
/// <param name="Name">The path, as the user gave it.</param>
internal sealed record SlamLog(string Name, Space Space, IReadOnlyList<LogStep> Steps)
{
    /// <summary>The standard deviation of the prior that holds the first pose, in metres and radians.</summary>
    public const double AnchorSigma = 1e-3;

    /// <summary>Null if the log was not read from a file, or does not prove its format.</summary>
    public LogFormat? Format { get; init; }

    public ImmutableArray<string> Warnings { get; init; } = [];

    /// <summary>Null unless every step is a scan.</summary>
    public ScanCounts? Scans { get; init; }

    /// <summary>Null unless it is a sensor folder, or a bag without scans.</summary>
    public SensorCounts? Sensors { get; init; }

    /// <summary>Null unless it is a bag.</summary>
    public BagSources? Sources { get; init; }

    /// <summary>What its robot is created with, if it has an IMU, fixes or ranges.</summary>
    public Rig? Rig { get; init; }

    /// <summary>For a log whose factors are made by perception: the line of the measurement behind one.</summary>
    public Func<Factor, int?>? FindLine { get; init; }

    /// <summary>
    /// Reads the steps of a log that is streamed. The frames of its <see cref="Steps"/> are not read.
    /// </summary>
    public IEnumerable<LogStep>? Source { get; init; }

    /// <summary>From the first stamp to the last, in seconds; null for a log without times.</summary>
    public double? Duration => Steps.Max(step => step.Time) - Steps.Min(step => step.Time);

    /// <summary>The line that brought each landmark, by its id.</summary>
    public IReadOnlyDictionary<string, SourceLine> LandmarkOrigins { get; init; } =
        ImmutableDictionary<string, SourceLine>.Empty;

    /// <summary>
    /// A graph's vertices, with a guess for each that is missing. Landmarks are numbered as they are first seen.
    /// </summary>
    public IReadOnlyDictionary<Key, Value>? Vertices { get; init; }

    /// <summary>The landmarks' ids, in the order in which they are first seen.</summary>
    public IEnumerable<string> LandmarkIds =>
        Steps.SelectMany(step => step.Frame.Sightings).Select(seen => seen.Landmark).OfType<string>().Distinct();

    /// <summary>
    /// The line of a factor that came with the step of its newest pose, or waited for a later one; or that of the scan
    /// that it was found for.
    /// </summary>
    public int? LineOf(Factor factor)
    {
        if (FindLine is not null)
            return FindLine(factor);
        if (Scans is not null)
            return Steps[factor.NewestStep].Origin?.Line;
        var lines = Steps.Skip(factor.NewestStep).Select(step => step.LineOf(factor));
        // Images have no lines, so the later steps need not be searched.
        return Format == LogFormat.Kitti ? lines.FirstOrDefault() : lines.FirstOrDefault(line => line is not null);
    }

    /// <summary>The steps with all that they measured.</summary>
    /// <exception cref="InputException">A log that is streamed has changed since it was checked.</exception>
    public IEnumerable<LogStep> Play()
    {
        var played = 0;
        foreach (var step in (Source ?? Steps).Take(Steps.Count))
        {
            if (step.Time != Steps[played].Time)
                throw Changed();
            played++;
            yield return step;
        }
        if (played < Steps.Count)
            throw Changed();

        InputException Changed() => new($"{Name}: changed while it was read; replay it once it is complete");
    }

    /// <summary>For a robot that is to find itself in a saved map: nothing says where its first pose is.</summary>
    public SlamLog Unanchored(Frame first)
    {
        return this with
        {
            Steps = Source is null ? [.. Steps.Select(Loosened)] : Steps,
            Source = Source?.Select(Loosened),
        };

        LogStep Loosened(LogStep step, int number) =>
            number > 0 ? step : step with { Frame = step.Frame with { Start = first.Start, Factors = first.Factors } };
    }

    public SlamLog First(int steps) => this with { Steps = [.. Steps.Take(steps)] };

    /// <summary>Every factor that any step brings, with landmarks numbered as in <see cref="LandmarkIds"/>.</summary>
    public IEnumerable<Factor> Factors()
    {
        var keys = LandmarkIds.Index()
            .ToDictionary(landmark => landmark.Item, landmark => Key.Landmark(Space, landmark.Index));
        foreach (var (step, (_, frame)) in Steps.Index())
        {
            var pose = Key.Pose(Space, step);
            if (frame.Odometry is { } odometry)
                yield return odometry.ToFactor(Key.Pose(Space, step - 1), pose);
            foreach (var seen in frame.Sightings)
                yield return new LandmarkFactor(
                    Key.Pose(Space, seen.At ?? step), keys[seen.Landmark!], seen.Observation);
            foreach (var factor in frame.Factors)
                yield return factor;
        }
    }
}
