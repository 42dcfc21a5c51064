using Rub.Native.Abi;
using Rub.Perception;
using Rub.Perception.Wire;

namespace Rub.Native.Objects;

/// <summary>A <c>rub_frame</c>: it collects the request that a robot would send over HTTP.</summary>
internal sealed unsafe class FrameBuilder
{
    /// <summary>The first pose with its uncertainty, or a step's guess.</summary>
    public CreateBody Start { get; set; } = new();

    public StepBody Step { get; } = new();

    public List<Identifier> Retract { get; } = [];

    public Identifier? Retain { get; set; }

    public OwnModel Own { get; } = new();

    /// <summary>Adds all or none.</summary>
    public void Add(ReadOnlySpan<RubObservation> observations)
    {
        var list = Field.Body["observations"];
        var bodies = new ObservationBody[observations.Length];
        for (var at = 0; at < bodies.Length; at++)
            bodies[at] = BodyOf(observations[at], list[Step.Observations.Count + at]);
        Step.Observations.Add(bodies);
    }

    public void Add(RubScan given)
    {
        var field = Field.Body["scans"][Step.Scans.Count];
        var ranges = Arguments.Items(given.Ranges, given.Count, Limits.Beams, field["ranges"]);
        var body = new ScanBody
        {
            AngleMin = given.AngleMin,
            AngleIncrement = given.AngleIncrement,
            RangeMin = given.RangeMin,
            Ranges = ScanCodec.Encode(ranges.ToArray()),
            Mount = Arguments.VectorOf(given.Mount, field["mount"]),
            TimeIncrement = given.TimeIncrement,
            TimeOffset = given.TimeOffset,
        };
        if (given.RangeMax != 0)
            body.RangeMax = given.RangeMax;
        Step.Scans.Add(body);
    }

    /// <summary>Adds the frame to a new robot's settings.</summary>
    public void FillFirst(CreateBody settings)
    {
        const string Use = "a robot's first frame";
        Refuse("motion", Step.Motion is not null, Use);
        Refuse("imu", Step.Imu is not null, Use);
        Refuse("resume", Step.Resume is not null, Use);
        RefuseAmending(Use);
        Field.Body["pose"].Forbid(settings.Pose is not null && Start.Pose is not null, "is in the settings too");
        settings.MergeFrom(Start);
        settings.Observations.Add(Step.Observations);
        settings.Scans.Add(Step.Scans);
        settings.OdometryPath ??= Step.OdometryPath;
        if (Step.HasTime)
            settings.Time = Step.Time;
    }

    public StepBody AsStep()
    {
        RefuseAmending("a step");
        var hasUncertainty = Start.Sigmas is not null || Start.Covariance is not null || Start.Information is not null;
        Field.Body["pose"].Forbid(hasUncertainty, "of a step is only a guess; to measure it, add a prior");
        Field.Body["pose"].Forbid(Start.Pose is not null && Step.Motion is not null, "is for a step without a motion");
        return Step;
    }

    public AmendmentBody AsAmendment()
    {
        const string Use = "an amendment";
        Refuse("pose", Start.Pose is not null, Use);
        Refuse("motion", Step.Motion is not null, Use);
        Refuse("scans", Step.HasAnyScan || Step.OdometryPath is not null, Use);
        Refuse("imu", Step.Imu is not null, Use);
        Refuse("resume", Step.Resume is not null, Use);
        Refuse("time", Step.HasTime, Use);
        return new() { Observations = { Step.Observations }, Retract = { Retract }, Retain = Retain };
    }

    private static void Refuse(string name, bool isGiven, string use)
    {
        if (isGiven)
            throw Field.Body[name].Refuse($"does not belong to {use}");
    }

    private static ObservationBody BodyOf(in RubObservation given, Field field)
    {
        var body = new ObservationBody
        {
            Type = Arguments.RequiredText(given.Type, field["type"]),
            Value = Arguments.VectorOf(given.Value, field["value"]),
            Landmark = Arguments.IdOf(given.Landmark, field["landmark"]),
            Id = Arguments.IdOf(given.Id, field["id"]),
            Mount = Arguments.VectorOf(given.Mount, field["mount"]),
            Camera = CameraOf(given.Camera, field["camera"]),
        }.With(given.Noise, field);
        if (given.From is not null)
            body.From = *given.From;
        if (given.At is not null)
            body.At = *given.At;
        if (given.Time is not null)
            body.Time = Arguments.Seconds(*given.Time, field["time"]);
        return body;
    }

    private static CameraBody? CameraOf(RubArray numbers, Field field)
    {
        if (Arguments.VectorOf(numbers, field) is not { Items: var given })
            return null;
        field.Forbid(given.Count is < 4 or > 6, "must be fx, fy, cx, cy, and optionally skew and baseline");
        var camera = new CameraBody { Fx = given[0], Fy = given[1], Cx = given[2], Cy = given[3] };
        camera.Skew = given.ElementAtOrDefault(4);
        if (given.ElementAtOrDefault(5) is not 0 and var baseline)
            camera.Baseline = baseline;
        return camera;
    }

    private void RefuseAmending(string use)
    {
        Refuse("retract", Retract.Count > 0, use);
        Refuse("retain", Retain is not null, use);
    }
}
