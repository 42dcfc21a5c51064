using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Math.Reuse;
using Rub.Math.Sensors;
using Rub.Perception.Formats;
using Rub.Perception.FrontEnds;
using Rub.Perception.Persistence;

namespace Rub.Perception.Wire;

/// <summary>Checks what a robot sent for one step or amendment, and gives the frame.</summary>
/// <param name="newest">The step of the newest pose: for a step, its own.</param>
/// <param name="known">For the ids that earlier observations have, the steps' times and the datum.</param>
internal sealed class FrameDecoder(RobotSpec spec, int newest, PerceptionState known, BodyLimits limits)
{
    public const string Gnss = "gnss", Position = "position";

    private readonly ObservationLabels labels = known.Labels;
    private readonly Space space = spec.Space;
    private readonly HashSet<string> retracted = [], given = [];

    public static ImmutableArray<string> Types { get; } =
        [.. ModelDecoder.Types, .. FactorKind.All.Select(kind => kind.Type), Gnss];

    /// <summary>The oldest pose that may be named, and why no older one may.</summary>
    public (int Step, string Reason) Oldest { get; private init; } = (0, "");

    public bool HasMarginals { get; private init; }

    /// <summary>The caller adds factors of its own to the frame, which may determine the pose.</summary>
    public bool HasOwnFactors { get; set; }

    /// <param name="history">The oldest pose that is remembered, and why no older one is.</param>
    public static FrameDecoder For(Robot robot, int newest, BodyLimits limits, (int Step, string Reason) history)
    {
        var retain = robot.Slam.Options.Retain;
        var oldestInLag = retain.OldestNamed(robot.Slam.Step);
        return new(robot.Spec, newest, robot.Perception, limits)
        {
            HasMarginals = robot.Slam.Horizon > 0,
            Oldest = oldestInLag >= history.Step
                ? (oldestInLag, $"the robot retains only its last {retain} steps")
                : history,
        };
    }

    /// <exception cref="ProblemException">A field cannot be used.</exception>
    public Frame Decode(StepBody body)
    {
        var field = Field.Body["motion"];
        var isInertial = known.MotionModel is not null;
        var samples = RigCodec.Samples(body.Imu, spec.Rig);
        if (body.Motion is null)
        {
            // One camera gives no scale.
            var mayFindPose = isInertial || body.Observations.Count > 0 || body.HasRightImage || body.HasAnyScan;
            if (!mayFindPose && !HasOwnFactors && body.Resume is null)
                throw field.Missing();
            return WithStart(Measurements(body, samples));
        }
        var isWheelOdometry = isInertial && body.Motion.Delta?.Count == 3;
        var delta = field["delta"].Value(body.Motion.Delta, isWheelOdometry ? ValueKind.Pose2 : space.PoseKind);
        var noise = field.Noise(body.Motion, delta.Dimension, delta.Space == space ? spec.MotionNoise : null);
        var odometry = new Motion(delta, noise);
        return Measurements(body, samples) with { Odometry = odometry };
    }

    /// <exception cref="ProblemException">A field cannot be used.</exception>
    public Frame Decode(AmendmentBody body)
    {
        var list = Field.Body["retract"];
        Field.Body["observations"].Forbid(
            body.Observations.Count + body.Retract.Count == 0 && body.Retain is null && !HasOwnFactors,
            "is required, or else retract or retain");
        list.LimitCount(body.Retract.Count, limits.MaxObservations);
        var folded = HasMarginals ? ": one that was folded into a marginal when its pose left cannot be retracted" : "";
        foreach (var (index, id) in body.Retract.Index())
        {
            var label = list[index].Id(id.Text);
            list[index].Forbid(
                !labels.Steps.ContainsKey(label),
                $"names '{label}', which no observation has, or has any longer{folded}");
            list[index].Forbid(!retracted.Add(label), $"names '{label}' a second time");
        }
        return Observations(body.Observations, time: null) with
        {
            AddsNoPose = true,
            RetractedLabels = [.. body.Retract.Select(id => id.Text)],
            Retain = CreateDecoder.RetentionOf(body.Retain),
        };
    }

    /// <param name="time">Of the step that they come with, if it has one.</param>
    public Frame Observations(IReadOnlyList<ObservationBody> bodies, double? time)
    {
        var times = time is { } seconds ? known.Times.With(newest, seconds) : known.Times;
        var list = Field.Body["observations"];
        list.LimitCount(bodies.Count, limits.MaxObservations);
        List<Sighting> sightings = [];
        List<Factor> factors = [];
        List<Fix> fixes = [];
        List<SensorReading> readings = [];
        // Only as a fix is a position checked against the other sensors.
        var followsFixes = spec.Rig is not null && time is not null;
        foreach (var (index, body) in bodies.Index())
        {
            var field = list[index];
            var kind = FactorKind.Named(Types.Contains(body.Type) ? body.Type : field["type"].OneOf(body.Type, Types));
            if (kind is not { JoinsTwoPoses: true } && (body.HasFrom || body.HasTo))
                throw field[body.HasFrom ? "from" : "to"].Refuse("belongs to an observation of type pose");
            if (body.Type == Gnss || (body.Type == Position && (body.HasTime || followsFixes)))
                fixes.Add(Fix(body, field) with { Time = TimeOf(body, field, times) });
            else if (ReadingKind.Named(body.Type) is { } sensor)
                readings.Add(Reading(sensor, body, field) with { Time = TimeOf(body, field, times) });
            else if (body.HasTime && body.Type != ModelDecoder.Range)
                throw field["time"].Refuse("belongs to an observation of type position, gnss or range; give at");
            else if (kind is null)
                sightings.Add(Sighting(body, field) with { Time = TimeOf(body, field, times) });
            else
                factors.Add(PoseFactor(kind, body, field));
        }
        return new()
        {
            Sightings = [.. sightings],
            Factors = [.. factors],
            Fixes = [.. fixes],
            Readings = [.. readings],
            Time = time,
        };
    }

    /// <summary>An observation's id, which no other may then have.</summary>
    public string? Label(string? id, Field field)
    {
        if (id is null)
            return null;
        var label = field.Id(id);
        var isFree = (!labels.Steps.ContainsKey(label) || retracted.Contains(label)) && given.Add(label);
        field.Forbid(!isFree, $"is '{label}', which another observation has; retract that one, or choose another");
        return label;
    }

    /// <summary>The pose of a step that may still be named.</summary>
    public Key Pose(int number, Field field)
    {
        if (number < 0 || number > newest)
            throw field.Refuse($"names pose {number}, but the poses are {Oldest.Step} to {newest}");
        if (number < Oldest.Step)
            throw field.Refuse($"names pose {number}, which is too old: {Oldest.Reason}, from pose {Oldest.Step} on");
        return Key.Pose(space, number);
    }

    private static void RefuseForeignFields(ObservationBody body, Field field, bool takesMount)
    {
        var cause = $"does not belong to an observation of type {body.Type}";
        field["landmark"].Forbid(body.Landmark is not null, cause);
        field["camera"].Forbid(body.Camera is not null, cause);
        field["mount"].Forbid(body.Mount is not null && !takesMount, cause);
    }

    private static double? StepTime(StepBody body, ImmutableArray<ImuSample> samples)
    {
        if (body.HasTime)
            return body.Time;
        return samples.IsEmpty ? null : samples[^1].Time;
    }

    /// <summary>All of a step but its motion.</summary>
    private Frame Measurements(StepBody body, ImmutableArray<ImuSample> samples)
    {
        var frame = Observations(body.Observations, StepTime(body, samples))
            .WithImages(body.HasImage ? body.Image : null, body.HasRightImage ? body.RightImage : null, spec);
        return frame.WithScans(body, space) with { Imu = samples, Resume = Resumption(body) };
    }

    private Resumption? Resumption(StepBody body)
    {
        if (body.Resume is not { } resume)
            return null;
        var field = Field.Body["resume"];
        field.Forbid(
            !body.HasAnyScan && known.Sensors.Scans is null,
            "is for a robot with scans; another may leave the motion out, and give observations");
        return new(resume.Pose is null ? null : field["pose"].Value(resume.Pose, ValueKind.Pose2).AsPose2());
    }

    /// <summary>Without a motion, a prior on the new pose is its first guess.</summary>
    private Frame WithStart(Frame frame)
    {
        var prior = frame.Factors.OfType<PriorFactor>().FirstOrDefault(factor => factor.Keys[0].Index == newest);
        if (prior is null)
            return frame;
        var start = prior.Mount is { } mount ? prior.Measured.Compose(mount.Inverse()) : prior.Measured;
        return frame with { Start = start };
    }

    private Sighting Sighting(ObservationBody body, Field field)
    {
        var model = ModelDecoder.Decode(body.Type, body.Camera, spec, field);
        var value = field["value"].Numbers(body.Value, model.Dimension);
        if (model is RangeModel && body.Landmark is null)
            throw field["landmark"].Missing();
        if (model is RangeBearingModel or RangeModel && value[0] < 0)
            throw field["value"][0].Refuse("is a range, and must not be negative");
        var noise = field.Noise(body, model.Dimension, model == spec.SensorModel ? spec.SensorNoise : null);
        var name = body.Landmark is null ? null : field["landmark"].Id(body.Landmark.Text);
        var observation = new Observation(
            Mount(body, field) is { } mount ? model.MountedAt(mount) : model,
            new(value[0], value.ElementAtOrDefault(1), value.ElementAtOrDefault(2)),
            noise.WithLoss(spec.Robust));
        return new(name, observation with { Label = Label(body, field) })
        {
            At = body.HasAt ? Pose(body.At, field["at"]).Index : null,
        };
    }

    private Fix Fix(ObservationBody body, Field field)
    {
        RefuseForeignFields(body, field, takesMount: true);
        if (body.Type == Gnss && FixGeometry.FaultOfMap(known.Localization) is { } fault)
            throw field["type"].Refuse($"cannot be {Gnss}: {fault}");
        var gnssDimension = body.Value?.Items.Count == 2 ? 2 : 3;
        var dimension = body.Type == Gnss ? gnssDimension : space.PointKind.Dimension;
        var noise = field.Noise(body, dimension).WithLoss(spec.Robust);
        Fix fix = body.Type == Gnss
            ? new GnssFix(RigCodec.DecodeFix(body.Value, field["value"], known.Localization.Datum), noise)
            : new PositionFix(field["value"].Value(body.Value, space.PointKind).Position, noise);
        var at = body.HasAt ? Pose(body.At, field["at"]).Index : (int?)null;
        return fix with { Antenna = Mount(body, field)?.Position ?? default, At = at, Label = Label(body, field) };
    }

    private SensorReading Reading(ReadingKind kind, ObservationBody body, Field field)
    {
        RefuseForeignFields(body, field, takesMount: true);
        var numbers = field["value"].Numbers(body.Value, kind.Columns.Length);
        var noise = field.Noise(body, kind.Columns.Length).WithLoss(spec.Robust);
        var at = body.HasAt ? Pose(body.At, field["at"]).Index : (int?)null;
        var mount = Mount(body, field);
        try
        {
            return kind.Make([.. numbers], noise) with { Mount = mount, At = at, Label = Label(body, field) };
        }
        catch (ArgumentException error)
        {
            throw field["value"].Refuse($"cannot be used: {error.Message}");
        }
    }

    private double? TimeOf(ObservationBody body, Field field, StepTimes times)
    {
        if (!body.HasTime)
            return null;
        field["time"].Forbid(body.HasAt, "is one too many: give at or time");
        if (times.FaultOf(body.Time, newest) is { } fault)
            throw field["time"].Refuse(fault);
        Pose(times.Find(body.Time, newest).Step, field["time"]);
        return body.Time;
    }

    private Factor PoseFactor(FactorKind kind, ObservationBody body, Field field)
    {
        RefuseForeignFields(body, field, takesMount: !kind.JoinsTwoPoses);
        var pose = body.HasAt ? Pose(body.At, field["at"]) : Key.Pose(space, newest);
        var value = field["value"].Value(body.Value, kind.ValueOn(pose));
        var noise = field.Noise(body, value.Dimension).WithLoss(spec.Robust);
        Key[] keys = body switch
        {
            _ when !kind.JoinsTwoPoses => [pose],
            { HasFrom: true, HasTo: true } => throw field["to"].Refuse("is one too many: give from or to"),
            { HasFrom: true } => [OtherPose(body.From, pose, field["from"]), pose],
            { HasTo: true } => [pose, OtherPose(body.To, pose, field["to"])],
            _ => throw field["from"].Missing(),
        };
        return kind.Make(new(keys, value, noise, Mount(body, field), Label(body, field)));
    }

    private Value? Mount(ObservationBody body, Field field) =>
        body.Mount is null ? (Value?)null : field["mount"].Value(body.Mount, space.PoseKind);

    private string? Label(ObservationBody body, Field field) => Label(body.Id?.Text, field["id"]);

    private Key OtherPose(int number, Key own, Field field) => number != own.Index
        ? Pose(number, field)
        : throw field.Refuse($"names pose {number}, which is the observation's own; name another, or give at");
}
