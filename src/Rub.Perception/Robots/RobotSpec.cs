using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Math.Reuse;
using Rub.Math.Sensors;
using Rub.Perception.FrontEnds;
using Rub.Perception.FrontEnds.Compass;
using Rub.Perception.FrontEnds.Fixes;
using Rub.Perception.FrontEnds.Inertial;
using Rub.Perception.FrontEnds.Landmarks;
using Rub.Perception.FrontEnds.Laser;
using Rub.Perception.FrontEnds.Ranges;
using Rub.Perception.FrontEnds.Vision;
using Rub.Perception.FrontEnds.Wheels;
using Rub.Perception.Localizing;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Landmarks;
using Rub.Perception.Robots;

namespace Rub.Perception;

/// <summary>All that makes a robot, whichever way it is driven. It never changes once the robot has started.</summary>
public sealed record RobotSpec(Space Space)
{
    // In steps. A robot that only finds itself in a saved map has no use for its old poses.
    private const int LagInSavedMap = 128;

    // In metres: two datums this near are one, as when it was copied from a summary that rounds it.
    private const double SameDatum = 0.01;

    /// <summary>By default a robot retains all, unless it has a <see cref="Map"/> that it does not extend.</summary>
    public SlamOptions Options
    {
        get => field ?? new() { Retain = DefaultRetention };
        init;
    }

    /// <summary>
    /// For a robot with an IMU, GNSS or beacons. Its first frame then needs no prior: it finds its own pose.
    /// </summary>
    public Rig? Rig { get; init; }

    /// <summary>
    /// A map to find itself in. Its first frame then needs no prior, and it is lost until a scan fits. The robot has
    /// the map's datum; it takes GNSS fixes in a map without one only if its rig gives one.
    /// </summary>
    public SavedMap? Map { get; init; }

    /// <summary>It adds its own scans to that map.</summary>
    public bool Extends { get; init; }

    /// <summary>
    /// The loss for every measurement that has none, but for odometry and the first pose. Without it, only the loop
    /// closures that scans find have one: they are gated.
    /// </summary>
    public Loss? Robust { get; init; }

    /// <summary>False to take every sensor's scale, mount and clock as given.</summary>
    public bool Calibrates { get; init; } = true;

    /// <summary>In place of a <see cref="Map"/>. The robot gets that by <see cref="Robot.InSite"/>.</summary>
    internal SiteMembership? Site { get; init; }

    /// <summary>False for a robot from before beliefs held the wheels' scales, which goes on as it did.</summary>
    internal bool AllowsWheelScales { get; init; } = true;

    /// <summary>
    /// The declared sensor's model. <see cref="SlamOptions.Sensor"/> is set only if it has a range too.
    /// </summary>
    internal ObservationModel? SensorModel
    {
        get => field ?? Options.Sensor?.Model;
        init;
    }

    /// <summary>For readings of the declared sensor that state no uncertainty.</summary>
    internal Noise? SensorNoise
    {
        get => field ?? Options.Sensor?.Noise;
        init;
    }

    /// <summary>For motions that state no uncertainty.</summary>
    internal Noise? MotionNoise { get; init; }

    internal Geodetic? Datum => MapDatum ?? Rig?.Datum;

    /// <summary>Its poses are in the frame of a map that was there before it.</summary>
    internal bool StartsInMap => Map is not null || Site is { HadMap: true };

    /// <summary>What is wrong with the rig's datum; null unless the saved map has another.</summary>
    internal string? DatumConflict
    {
        get
        {
            if (MapDatum is not { } ofMap || Rig?.Datum is not { } ofRig)
                return null;
            var distance = ofMap.ToLocal(ofRig).Length;
            if (distance <= SameDatum)
                return null;
            var (latitude, longitude, height) = ofMap;
            return FormattableString.Invariant(
                $"is {distance:N2} m from the map's, [{latitude}, {longitude}, {height}]; leave it out");
        }
    }

    internal Retention DefaultRetention => Site switch
    {
        { Contributes: true } => Retention.Map,
        null when Map is null || Extends => Retention.All,
        _ => Retention.Lag(LagInSavedMap),
    };

    private Geodetic? MapDatum => Map?.Datum ?? Site?.Datum;

    /// <summary>A new robot's front ends, in the order in which they take each stage of a step.</summary>
    internal PerceptionState StartPerception()
    {
        IFrontEnd?[] frontEnds =
        [
            new LaserFrontEnd(Map, Site?.Contributes ?? Extends, Robust ?? Loss.Of(LossKind.Gated))
            {
                Site = Site is null ? null : SiteView.Unknown,
            },
            new WheelFrontEnd(EstimatesScales: Calibrates && AllowsWheelScales),
            ImuFrontEnd.For(Rig?.Imu, Space),
            new FixFrontEnd(),
            new CompassFrontEnd(),
            new LandmarkFrontEnd(new()),
            new RangeFrontEnd(Rig?.Beacons ?? []),
            new VisionFrontEnd(new()),
        ];
        var localization = Localization.Start(Rig, StartsInMap) with { Datum = Datum };
        return new([.. frontEnds.OfType<IFrontEnd>()], localization) { Calibrates = Calibrates };
    }

    /// <summary>Has landmarks indexed by their positions, which association without ids searches.</summary>
    internal RobotSpec WithoutIds() =>
        this with { Options = Options with { SearchRadius = LandmarkParameters.Default.SearchRadius } };

    /// <summary>
    /// For a caller whose every step may bring sightings without ids. A camera's map is too dense to index for that.
    /// </summary>
    internal RobotSpec ForAnySightings() => SensorModel is CameraModel ? this : WithoutIds();

    /// <summary>The front ends, with the map, places and zones of a version of the robot's site.</summary>
    internal static PerceptionState InSite(PerceptionState perception, SiteView site) =>
        perception.With(perception.Find<LaserFrontEnd>()! with { Map = site.Map, Site = site });

    /// <exception cref="ArgumentException">Its parts do not go together.</exception>
    internal void Validate()
    {
        if ((Map is not null || Site is not null) && Space != Space.Planar)
            throw new ArgumentException("a saved map is for a robot with a 2D pose");
        if (Map is null && Extends)
            throw new ArgumentException("there is no map to extend");
        if (DatumConflict is { } conflict)
            throw new ArgumentException($"the rig's datum {conflict}");
    }
}
