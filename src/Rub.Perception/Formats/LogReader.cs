using Rub.Perception.Formats.Bags;
using Rub.Perception.Formats.Bags.Containers;
using Rub.Perception.Formats.Carmen;
using Rub.Perception.Formats.Datasets;
using Rub.Perception.Formats.Graphs;
using Rub.Perception.Formats.Ros;
using Rub.Perception.Formats.SensorFolders;
using Rub.Perception.Formats.Text;

namespace Rub.Perception.Formats;

/// <param name="Log">With errors, what could be read of it; null if nothing could.</param>
internal sealed record LogInspection(SlamLog? Log, LogProblems Problems)
{
    /// <summary>Null unless it is a bag.</summary>
    public Bag? Bag { get; init; }

    /// <summary>Why a bag that has no error gives no log.</summary>
    public string? Obstacle { get; init; }
}

/// <summary>Reads a log of any format.</summary>
internal static class LogReader
{
    /// <exception cref="InputException">The log has an error; the message is that of the first.</exception>
    public static SlamLog Read(string path, LogOptions? options = null)
    {
        var inspection = Inspect(path, options);
        var (log, problems) = inspection;
        if (log is not null && !problems.HasErrors)
            return log;
        if (inspection.Obstacle is { } obstacle)
            problems.Fatal(new($"{path}: {obstacle}"));
        var others = problems.Errors.Count - 1;
        string[] more = others == 0 ? [] : [$"`rub check` lists {LogProblems.Counted(others, "more error")}."];
        // What was skipped with a warning is often the error's cause.
        throw new InputException(string.Join('\n', [problems.Errors[0], .. problems.Warnings, .. more]));
    }

    /// <summary>Finds all of a log's problems.</summary>
    public static LogInspection Inspect(string path, LogOptions? options = null)
    {
        var problems = new LogProblems();
        Bag? bag = null;
        try
        {
            options ??= new();
            var format = FormatOf(path, options);
            bag = format == LogFormat.Bag ? BagFiles.Read(path, problems) : null;
            var log = bag is null ? ReadAs(format, path, options, problems) : ReadBag(bag, options, problems);
            if (log is not null)
                log = log with { Warnings = [.. problems.Warnings, .. log.Warnings] };
            return new(log, problems) { Bag = bag };
        }
        catch (NothingToReplayException obstacle)
        {
            return new(null, problems) { Bag = bag, Obstacle = obstacle.Message };
        }
        catch (InputException error)
        {
            problems.Fatal(error);
        }
        catch (UnauthorizedAccessException)
        {
            problems.Fatal(new($"{path}: no permission to read it"));
        }
        return new(null, problems) { Bag = bag };
    }

    /// <returns>Null for a file of text, which shows its format as it is read.</returns>
    public static LogFormat? FormatOf(string path, LogOptions options)
    {
        var isFolder = Directory.Exists(path);
        if (!isFolder && options.Format?.IsFolder() == true)
            throw new InputException(
                $"{path}: --format {options.Format.Value.Name()} needs a folder, and this is not one");
        var format = options.Format ?? (isFolder ? DetectFolder(path) : DetectFile(path));
        if (!options.Topics.IsEmpty && format != LogFormat.Bag)
            throw new InputException($"{path}: --topic is for ROS bags only; leave it out");
        if (options.Robot is not null && format != LogFormat.Mrclam)
            throw new InputException($"{path}: --robot is for MRCLAM folders only; leave it out");
        if (options.Images is { Odometry: not null } or { Monocular: true } && format != LogFormat.Kitti)
            throw new InputException(
                $"{path}: --odometry and --monocular are for folders of images only; leave them out");
        return format;
    }

    private static SlamLog ReadBag(Bag bag, LogOptions options, LogProblems problems)
    {
        var topics = options.Topics;
        if (options is { HasMap: true, MapDatum: null })
        {
            foreach (var receiver in new TopicChoice(bag, topics).Candidates(SensorKind.Gnss))
                problems.WarnOfFile(
                    bag.Name, $"{receiver.Name} is left out: the saved map has no datum to place it on the globe");
            topics = topics.SetItem(SensorKind.Gnss, SensorKind.None);
        }
        return new BagReader(bag, problems) { MapDatum = options.MapDatum }.Read(topics, options.FurtherScans);
    }

    private static SlamLog? ReadAs(LogFormat? format, string path, LogOptions options, LogProblems problems) =>
        format switch
        {
            LogFormat.Tracks => TracksReader.Read(path, problems),
            LogFormat.Mrclam => MrclamReader.Read(path, options.Robot, problems),
            LogFormat.Kitti => KittiReader.Read(path, options.Images, problems),
            LogFormat.Sensors => new SensorReader(path, problems).Read(),
            _ => ReadFile(path, options, problems),
        };

    private static SlamLog? ReadFile(string path, LogOptions options, LogProblems problems)
    {
        using var record = RecordReader.Open(path);
        var isCarmen = options.Format is { } stated
            ? stated == LogFormat.Carmen
            : record.Peek() && CarmenLines.IsTag(record[0]);
        return isCarmen ? CarmenReader.Read(record, problems) : GraphReader.Read(record, options, problems);
    }

    private static LogFormat? DetectFile(string path) => BagFiles.Fit(path) ? LogFormat.Bag : null;

    private static LogFormat DetectFolder(string folder)
    {
        List<LogFormat> found = [];
        if (Has("tracks.txt") || Has("calibration.txt"))
            found.Add(LogFormat.Tracks);
        if (KittiCameras.In(folder).HasLeft || Has("calib.txt"))
            found.Add(LogFormat.Kitti);
        if (Has("Barcodes.dat") || MrclamReader.RobotsIn(folder).Length > 0)
            found.Add(LogFormat.Mrclam);
        // A folder of another kind may well have an odometry.csv of the user's beside its own files.
        if (found.Count == 0 && SensorReader.Fits(folder))
            found.Add(LogFormat.Sensors);
        if (found.Count == 0 && BagFiles.Fit(folder))
            found.Add(LogFormat.Bag);
        return found switch
        {
            [var only] => only,
            [] => throw new InputException(
                $"{folder}: this folder is no log: it has no imu.csv, odometry.csv, positions.csv, gnss.csv or "
                + "ranges.csv (sensors), tracks.txt (stereo tracks), image_0 or image_2 (KITTI), RobotN_Odometry.dat "
                + "(MRCLAM) or ROS bag; name such a folder, or a graph's file"),
            _ => throw new InputException($"{folder}: this folder fits several formats; "
                + $"add --format {string.Join(" or --format ", found.Select(LogFormats.Name))}"),
        };

        bool Has(string name) => TextFile.Find(folder, name) is not null;
    }
}
