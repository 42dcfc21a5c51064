using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Math.Sensors;
using Rub.Perception.Formats.Text;
using Rub.Perception.PathPlanning;
using Rub.Perception.PathPlanning.Exploring;

namespace Rub.Perception.Simulation;

/// <summary>Reads scenario files. A camera's defaults are the paper's parameters for KITTI.</summary>
internal sealed class ScenarioReader
{
    private const string RangeBearing = "range-bearing", Camera = "camera", Laser = "laser";
    private const double Smallest = 1e-6, Largest = 1e7, Degree = double.Pi / 180;
    private const int MaxLandmarks = 100_000, MaxSteps = 1_000_000, UsualSteps = 5000, UsualStepsExploring = 20_000;

    // The paper assumes 0.5 m a step, but its actions are the true motions. With that much real noise, the path that
    // fits the actions best is too small: see the limits in docs/simulation.md.
    private const double CameraSlip = 0.1;

    // The left grey camera of KITTI's sequence 00.
    private static readonly CameraModel KittiCamera = new(718.856, 718.856, 607.1928, 185.2157);

    private static readonly string[] IndoorKeys =
        ["floorPlan", "radius", "defects", "robots", "people", "stock", "explore", "boundary"];

    private readonly JsonField root;
    private readonly JsonField? sensor, motion;
    private readonly bool camera, laser, explores;

    private ScenarioReader(JsonField file, bool explores)
    {
        root = file.With(["targets", "tolerance", "sigmaLimit", "maxSteps", "start", "startSigmas", "motion", "sensor",
            "landmarks", "fields", "oracle", .. IndoorKeys]);
        sensor = root["sensor"]?.With(
            "type", "sigmas", "sigmasPerMetre", "minRange", "maxRange", "aperture", "missRate", "beams");
        motion = root["motion"]?.With("stepLength", "maxTurn", "sigmas", "trueSigmas");
        var type = sensor?["type"]?.OneOf(RangeBearing, Camera, Laser)
            ?? (root["floorPlan"] is null ? RangeBearing : Laser);
        camera = type == Camera;
        laser = type == Laser;
        this.explores = laser && (explores || root["explore"]?.Flag == true);
        JsonField?[] unfit = laser
            ? [root["landmarks"], root["fields"], root["oracle"]]
            : [sensor?["beams"], .. IndoorKeys.Select(key => root[key])];
        if (unfit.OfType<JsonField>().FirstOrDefault() is { } field)
            throw field.Error(laser
                ? "is of no use to a laser, which sees only the floorPlan"
                : $"needs a sensor.type of \"{Laser}\"");
        if (type != RangeBearing && sensor?["sigmasPerMetre"] is { } growth)
            throw growth.Error($"needs a sensor.type of \"{RangeBearing}\"");
    }

    /// <exception cref="InputException">There is no such scenario, or the file is not usable.</exception>
    /// <param name="explores">On a floor plan the robot explores, whatever targets the scenario has.</param>
    public static Scenario Load(string nameOrPath, bool explores = false)
    {
        if (!Scenario.BuiltIn.Contains(nameOrPath))
            return Path.Exists(nameOrPath) || Path.HasExtension(nameOrPath)
                ? Parse(nameOrPath, TextFile.ReadAll(nameOrPath), explores: explores)
                : throw new InputException(
                    $"{nameOrPath}: no such scenario; use a JSON file or {string.Join(", ", Scenario.BuiltIn)}");
        return Parse(nameOrPath, BuiltInText($"{nameOrPath}.json"),
            plan => FloorPlanReader.Parse(
                plan, BuiltInText(plan), image => FloorPlanImage.Read(image, BuiltInFile(image))),
            explores);
    }

    /// <param name="openPlan">
    /// Gives the floor plan of a name. By default that is a path from the scenario's folder.
    /// </param>
    public static Scenario Parse(
        string name, string json, Func<string, FloorPlan>? openPlan = null, bool explores = false)
    {
        return new ScenarioReader(JsonField.Parse(name, json, "scenario"), explores).Read(name, openPlan ?? LoadBeside);

        FloorPlan LoadBeside(string plan) =>
            FloorPlanReader.Load(Path.Combine(Path.GetDirectoryName(name) ?? "", plan));
    }

    private static Stream BuiltInFile(string name) => typeof(ScenarioReader).Assembly.GetManifestResourceStream(name)!;

    private static string BuiltInText(string name)
    {
        using var reader = new StreamReader(BuiltInFile(name));
        return reader.ReadToEnd();
    }

    private Scenario Read(string name, Func<string, FloorPlan> openPlan)
    {
        var targets = ReadTargets();
        if (camera && root["oracle"] is { Flag: true } oracle)
            throw oracle.Error("needs the range-bearing sensor, as one view gives a camera no landmark to foretell");
        var motionSigmas = Sigmas(motion?["sigmas"], DefaultMotionSigmas());
        var sensorSigmas = laser ? ReadLaserSigmas() : Sigmas(sensor?["sigmas"], camera ? [1, 1] : [0.1, 0.02]);
        var vehicle = new Vehicle(Noise.FromSigmas(motionSigmas.AsSpan()))
        {
            StepLength = motion?["stepLength"]?.Number(Smallest, Largest)
                ?? (laser ? PathPlanner.DefaultStepLength : 1),
            MaxTurn = motion?["maxTurn"]?.Number(0.01, double.Pi) ?? (camera ? double.Pi / 12 : double.Pi / 4),
        };
        vehicle = vehicle with { Radius = root["radius"]?.Number(0.01, PathPlanner.MaxRadius) ?? vehicle.Radius };
        var start = ReadStart();
        var indoors = laser ? ReadIndoors(openPlan, start.AsPose2(), vehicle.Radius) : null;
        return new(name, start, targets, vehicle, laser ? null : ReadSensor(sensorSigmas))
        {
            Indoors = indoors,
            Explores = explores,
            Boundary = ReadBoundary(),
            Fleet = laser ? FleetReader.Read(root, start.AsPose2(), indoors!.FloorPlan, vehicle.Radius) : null,
            Defects = root["defects"] is { } defects
                ? DefectsReader.Read(defects, indoors!.FloorPlan, vehicle.Radius)
                : null,
            StartSigmas = Sigmas(root["startSigmas"], camera ? Spatial(1, Degree) : [0.001, 0.001, 0.001]),
            MotionSigmas = motion?["trueSigmas"]?.Numbers(motionSigmas.Length, 0, Largest)
                ?? (camera && motion?["sigmas"] is null ? Spatial(CameraSlip, 0.5 * Degree) : motionSigmas),
            SensorSigmas = sensorSigmas,
            Tolerance = root["tolerance"]?.Number(Smallest, Largest) ?? 1.5 * vehicle.StepLength,
            SigmaLimit = root["sigmaLimit"]?.Number(Smallest, Largest) ?? double.PositiveInfinity,
            MissRate = sensor?["missRate"]?.Number(0, 1) ?? 0,
            MaxSteps = root["maxSteps"]?.Count(1, MaxSteps) ?? (explores ? UsualStepsExploring : UsualSteps),
            Landmarks = [.. root["landmarks"]?.Items.Select(Position) ?? []],
            Fields = ReadFields(),
            HasOracle = root["oracle"]?.Flag ?? false,
        };
    }

    private ImmutableArray<Point3> ReadTargets()
    {
        if (root["explore"]?.Flag == true && root["targets"] is { } both)
            throw both.Error("is one too many: a robot that explores chooses its own; give targets or explore");
        if (explores)
            return [];
        var targets = root.Required("targets");
        return targets.Items.Count > 0
            ? [.. targets.Items.Select(Position)]
            : throw targets.Error("is empty; give at least one");
    }

    private ImmutableArray<Point2> ReadBoundary()
    {
        if (root["boundary"] is not { } boundary)
            return [];
        if (!explores)
            throw boundary.Error("is only for a robot that explores");
        ImmutableArray<Point2> corners = [.. boundary.Items.Select(Position).Select(one => new Point2(one.X, one.Y))];
        return BoundaryZones.FaultOf(corners) is { } fault ? throw boundary.Error(fault) : corners;
    }

    private static ImmutableArray<double> Spatial(double metres, double radians) =>
        [metres, metres, metres, radians, radians, radians];

    private static ImmutableArray<double> Sigmas(JsonField? given, ImmutableArray<double> otherwise) =>
        given?.Numbers(otherwise.Length, Smallest, Largest) ?? otherwise;

    private ImmutableArray<double> DefaultMotionSigmas()
    {
        if (camera)
            return Spatial(0.5, 0.5 * Degree);
        return laser ? [0.0125, 0.005, 0.005] : [0.05, 0.05, 0.01];
    }

    /// <summary>By default at the origin and facing along x; a camera is held level, so z is up.</summary>
    private Value ReadStart()
    {
        if (root["start"] is not { } start)
            return camera ? new Pose3(default, Rotation3.FromQuaternion(-0.5, 0.5, -0.5, 0.5)) : Pose2.Identity;
        var numbers = start.Numbers(camera ? 7 : 3, -Largest, Largest);
        if (camera && double.Abs(numbers[3..].Sum(part => part * part) - 1) > 0.1)
            throw start.Error("must end with a unit quaternion: qx, qy, qz, qw");
        return Value.FromArray(camera ? ValueKind.Pose3 : ValueKind.Pose2, numbers.AsSpan());
    }

    /// <summary>Of the range, and of the bearing, which may be left out.</summary>
    private ImmutableArray<double> ReadLaserSigmas() => sensor?["sigmas"] switch
    {
        null => [0.01, 0],
        { Items: [var range] } => [range.Number(0, Largest), 0],
        var both => both.Numbers(2, 0, Largest),
    };

    private IndoorSetup ReadIndoors(Func<string, FloorPlan> openPlan, Pose2 start, double radius)
    {
        var (minRange, maxRange, aperture) = ReadView();
        var beams = sensor?["beams"]?.Count(10, Limits.Beams) ?? 360;
        var plan = openPlan(root.Required("floorPlan").Text);
        if (root["robots"] is null)
            FleetReader.RequireFree(root["start"] ?? root, start, plan, radius);
        var increment = double.Min(aperture, double.Tau) / beams;
        return new(plan, new(-increment * (beams - 1) / 2, increment, minRange, maxRange, [.. new float[beams]]));
    }

    private Sensor ReadSensor(ImmutableArray<double> sigmas)
    {
        var (minRange, maxRange, aperture) = ReadView();
        var noise = Noise.FromSigmas(sigmas.AsSpan());
        if (sensor?["sigmasPerMetre"] is { } growth)
            noise = noise.WithSigmasPerMetre(growth.Numbers(sigmas.Length, 0, Largest).AsSpan());
        return new(camera ? KittiCamera : RangeBearingModel.Instance, noise, maxRange, aperture, minRange);
    }

    private (double MinRange, double MaxRange, double Aperture) ReadView()
    {
        var landmarkMinRange = camera ? 2 : 0.5;
        var minRange = sensor?["minRange"]?.Number(0, Largest) ?? (laser ? 0 : landmarkMinRange);
        var maxRange = sensor?["maxRange"]?.Number(Smallest, Largest) ?? (camera ? 40 : 10);
        if (minRange >= maxRange)
            throw sensor!.Error(
                FormattableString.Invariant($"sees nothing from {minRange} to {maxRange} m; raise maxRange"));
        // 6.2832 and 6.3 are ways to write all round.
        var aperture = sensor?["aperture"]?.Number(0.01, camera ? 3 : 6.3) ?? (camera ? 90 * Degree : double.Tau);
        return (minRange, maxRange, aperture);
    }

    private ImmutableArray<LandmarkField> ReadFields()
    {
        ImmutableArray<LandmarkField> fields =
        [
            .. (root["fields"]?.Items ?? []).Select(field => new LandmarkField(
                Position(field.With("centre", "size", "count").Required("centre")),
                Vector(field.Required("size"), min: 0),
                field.Required("count").Count(0, MaxLandmarks))),
        ];
        return fields.Sum(field => (long)field.Count) <= MaxLandmarks
            ? fields
            : throw root.Required("fields").Error($"hold more than {MaxLandmarks} landmarks; lower their counts");
    }

    private Point3 Position(JsonField position) => Vector(position, -Largest);

    private Point3 Vector(JsonField vector, double min)
    {
        if (!camera && vector.Items.Count == 3)
            throw vector.Error(
                "has 3 numbers, but the robot is in the plane; give 2, or set sensor.type to \"camera\"");
        var numbers = vector.Numbers(camera ? 3 : 2, min, Largest);
        return new(numbers[0], numbers[1], camera ? numbers[2] : 0);
    }
}
