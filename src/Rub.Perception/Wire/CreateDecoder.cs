using Google.Protobuf;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Sensors;
using Rub.Perception.Localizing;

namespace Rub.Perception.Wire;

/// <summary>Checks the request that creates a robot, and gives its spec and its step 0.</summary>
internal static class CreateDecoder
{
    /// <param name="map">That of the robot which the body names, if it names one.</param>
    /// <param name="site">The one that the body names, if it names one.</param>
    /// <exception cref="ProblemException">A field cannot be used.</exception>
    public static (RobotSpec Spec, Frame First) Decode(
        CreateBody body, BodyLimits limits, SavedMap? map = null, SiteStart? site = null)
    {
        var field = Field.Body;
        field["extend"].Forbid(body.Extend && map is null, "has no map to extend; give map too");
        field["contribute"].Forbid(body.HasContribute && site is null, "has no site to contribute to; give site too");
        var start = body.Pose is not null ? Start(body) : (map?.FirstFrame ?? site?.FirstFrame ?? UnknownStart(body));
        var space = start.Start!.Value.Space;
        field["site"].Forbid(site is not null && space != Space.Planar, "is for a robot with a 2D pose");
        field["map"].Forbid(map is not null && space != Space.Planar, "is for a robot with a 2D pose");
        var spec = new RobotSpec(space)
        {
            MotionNoise = body.MotionNoise is { } noise
                ? field["motionNoise"].Noise(noise, space.PoseKind.Dimension)
                : null,
            Robust = body.HasRobust ? LossOf(body.Robust) : null,
            Map = map,
            Extends = body.Extend,
            Site = site?.MembershipOf(body),
            Calibrates = !body.HasCalibrate || body.Calibrate,
            Rig = RigCodec.Decode(body, limits) ?? (FirstPrior.HasNoPosition(start.Factors[0]) ? new() : null),
        };
        if (spec.DatumConflict is { } conflict)
            throw field["datum"].Refuse(conflict);
        spec = spec with { Options = Options(body, spec.DefaultRetention) };
        if (body.Sensor is { } sensor)
            spec = WithSensor(spec, sensor, field["sensor"]);
        var time = body.HasTime ? body.Time : (double?)null;
        var decoder = new FrameDecoder(spec, 0, spec.StartPerception(), limits);
        var observed = decoder.Observations(body.Observations, time)
            .WithImages(body.HasImage ? body.Image : null, body.HasRightImage ? body.RightImage : null, spec);
        var first = observed.WithScans(body, space) with
        {
            Start = start.Start,
            Factors = start.Factors.AddRange(observed.Factors),
        };
        return (spec, first);
    }

    /// <param name="source">The robot that a body names as <c>map</c>.</param>
    /// <param name="file">Its <c>map.rub</c>; empty if there is no such robot, or it has no map.</param>
    public static SavedMap MapOf(string source, ByteString file) => file.IsEmpty
        ? throw Field.Body["map"].Refuse($"names '{source}', but there is no such robot, or it has no scans")
        : MapFile.Read(new MemoryStream(file.ToByteArray()), $"robot '{source}'");

    /// <returns>The site that the body names.</returns>
    /// <exception cref="ProblemException">It is no id, or goes with what a site stands in place of.</exception>
    public static string SiteOf(CreateBody body)
    {
        var field = Field.Body;
        field["map"].Forbid(body.Map is not null, "is one too many: give site or map");
        field["extend"].Forbid(body.HasExtend, "is for a robot with a map; in a site, give contribute");
        return field["site"].RobotId(body.Site.Text);
    }

    /// <exception cref="ProblemException">It names nothing that can be retained.</exception>
    public static Retention? RetentionOf(Identifier? retain) => retain is null
        ? null
        : Retention.Parse(retain.Text)
            ?? throw Field.Body["retain"].Refuse("must be \"all\", \"map\" or a whole number from 1 up");

    public static Loss LossOf(string name) => LossNames.Parse(name)
        ?? throw Field.Body["robust"].Refuse($"must be one of {string.Join(", ", LossNames.All)}");

    public static SlamOptions Options(CreateBody body, Retention defaultRetention)
    {
        var field = Field.Body;
        var defaults = new SlamOptions();
        return new SlamOptions
        {
            Method = body.HasMethod
                ? UpdateMethods.Parse(field["method"].OneOf(body.Method, UpdateMethods.Names))!.Value
                : defaults.Method,
            Lift = body.HasLift ? body.Lift : defaults.Lift,
            Settle = body.HasSettle ? body.Settle : defaults.Settle,
            Retain = RetentionOf(body.Retain) ?? defaultRetention,
        }.WithThresholds(
            body.HasRelinearize ? field["relinearize"].Number(body.Relinearize, 0) : null,
            body.HasWildfire ? field["wildfire"].Number(body.Wildfire, 0) : null);
    }

    /// <summary>A robot with an IMU finds its own pose. Only a laser keeps it in the plane.</summary>
    private static Frame UnknownStart(CreateBody body)
    {
        var hasUncertainty = body.Sigmas is not null || body.Covariance is not null || body.Information is not null;
        if (body.Imu is null || hasUncertainty)
            throw Field.Body["pose"].Missing();
        var origin = Value.IdentityPose(body.HasAnyScan ? Space.Planar : Space.Spatial);
        return new() { Start = origin, Factors = [FirstPrior.Unknown(origin)] };
    }

    private static Frame Start(CreateBody body)
    {
        var field = Field.Body;
        var space = body.Pose.Items.Count switch
        {
            3 => Space.Planar,
            7 => Space.Spatial,
            var count => throw field["pose"].Refuse(
                $"must be [x, y, heading] or [x, y, z, qx, qy, qz, qw], not {count} numbers"),
        };
        var pose = field["pose"].Value(body.Pose, space.PoseKind);
        return new()
        {
            Start = pose,
            Factors = [new PriorFactor(Key.Pose(space, 0), pose, field.Noise(body, pose.Dimension))],
        };
    }

    private static double[] SigmasPerMetre(SensorBody body, ObservationModel model, Field field)
    {
        field.Forbid(body.Sigmas is null, "is added to sigmas, so give those");
        field.Forbid(model is CameraModel { IsStereo: false }, "needs a range, which a pixel does not tell");
        var slopes = field.Numbers(body.SigmasPerMetre, model.Dimension);
        for (var row = 0; row < slopes.Length; row++)
            field[row].Forbid(slopes[row] < 0, "must not be negative");
        return slopes;
    }

    private static RobotSpec WithSensor(RobotSpec spec, SensorBody body, Field field)
    {
        var type = field["type"].OneOf(body.HasType ? body.Type : throw field["type"].Missing(), ModelDecoder.Types);
        var model = ModelDecoder.Decode(type, body.Camera, spec, field);
        var noise = field.Noise(body, model.Dimension);
        if (body.SigmasPerMetre is not null)
            noise = noise.WithSigmasPerMetre(SigmasPerMetre(body, model, field["sigmasPerMetre"]));
        spec = spec with { SensorModel = model, SensorNoise = noise };
        if (!body.HasMaxRange)
        {
            field["maxRange"].Forbid(body.HasAperture || body.HasMinRange, "is required with aperture or minRange");
            return spec;
        }
        var maxRange = field["maxRange"].Positive(body.MaxRange);
        // 6.2832 and 6.3 are meant as a full turn; 90 is in degrees.
        var aperture = body.HasAperture
            ? double.Min(field["aperture"].Positive(body.Aperture, 6.3), double.Tau)
            : double.Tau;
        var minRange = field["minRange"].Number(body.MinRange, 0, maxRange);
        return spec with
        {
            Options = spec.Options with { Sensor = new(model, noise, maxRange, aperture, minRange) },
        };
    }
}
