using Rub.Math.Geometry;
using Rub.Native.Abi;
using Rub.Perception;
using Rub.Perception.Formats;
using Rub.Perception.Runs;
using Rub.Perception.Wire;

namespace Rub.Native.Objects;

/// <summary>Checks a replay's settings, and reads its log.</summary>
internal static class ReplayDecoder
{
    private const string Odometry = "odometry", ConstantVelocity = "constant-velocity";

    /// <exception cref="ProblemException">A setting cannot be used.</exception>
    /// <exception cref="InputException">The log cannot.</exception>
    public static Replay Decode(string path, ReplayBody body, SavedMap? map)
    {
        var field = Field.Body;
        var action = body.HasAction ? field["action"].OneOf(body.Action, [Odometry, ConstantVelocity]) : Odometry;
        var steps = body.HasSteps ? (int)field["steps"].Number(body.Steps, 1) : int.MaxValue;
        var start = StartOf(body, map);
        var spec = SpecOf(body, map);
        var reading = ReadingOf(body, map);
        if (LogReader.FormatOf(path, reading) == LogFormat.Kitti)
            throw new StatusException(Status.Unsupported, $"{path}: librub takes no images; `rub replay` does");

        var whole = LogReader.Read(path, reading);
        var log = ReplaySetup.InMap(whole.First(steps), map);
        field["map"].Forbid(map is not null && log.Scans is null, $"is for laser scans, and {path} has none");
        var scoring = Scoring.Read(whole, log, body.HasGroundtruth ? body.Groundtruth : null, relationsPath: null);
        var setup = new ReplaySetup(log, spec with { Space = log.Space, Rig = log.Rig }, start, body.Anonymous);
        if (body.Converge)
            setup.RequireAllSamples();
        return new(setup, scoring, action == ConstantVelocity, body.Converge);
    }

    /// <summary>The log has yet to give the space and the rig.</summary>
    private static RobotSpec SpecOf(ReplayBody body, SavedMap? map)
    {
        Field.Body["extend"].Forbid(body.Extend && map is null, "has no map to extend; give a map too");
        var spec = new RobotSpec(Space.Planar)
        {
            Map = map,
            Extends = body.Extend,
            Robust = body.HasRobust ? CreateDecoder.LossOf(body.Robust) : null,
            Calibrates = !body.HasCalibrate || body.Calibrate,
        };
        var solver = new CreateBody { Retain = body.Retain, Settle = !body.HasSettle || body.Settle };
        if (body.HasMethod)
            solver.Method = body.Method;
        return spec with { Options = CreateDecoder.Options(solver, spec.DefaultRetention) };
    }

    private static LogOptions ReadingOf(ReplayBody body, SavedMap? map)
    {
        var field = Field.Body;
        var topics = new GivenTopics(body.Topics, fault => throw field["topics"].Refuse(fault));
        return new()
        {
            Format = body.HasFormat ? LogFormats.Parse(field["format"].OneOf(body.Format, LogFormats.Names)) : null,
            Robot = body.HasRobot ? (int)field["robot"].Number(body.Robot, 1) : null,
            Topics = topics.First,
            FurtherScans = topics.FurtherScans,
            HasMap = map is not null,
            MapDatum = map?.Datum,
        };
    }

    private static Pose2? StartOf(ReplayBody body, SavedMap? map)
    {
        if (body.Start is null)
            return null;
        var field = Field.Body["start"];
        var start = field.Value(body.Start, ValueKind.Pose2).AsPose2();
        field.Forbid(map is null, "is a pose in a map; give a map too");
        field.Forbid(!map!.IsInReach(start.Position), "is far outside the map");
        return start;
    }
}
