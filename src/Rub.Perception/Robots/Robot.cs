using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Navigation;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception.FrontEnds;
using Rub.Perception.Mapping;
using Rub.Perception.Robots;

namespace Rub.Perception;

/// <summary>
/// One robot: its belief and its modules. It is immutable, and all its work is done on the caller's thread. Each change
/// gives a new robot and leaves this one as it was, so keeping a reference is a fork, and any thread may read one.
/// </summary>
public sealed class Robot
{
    /// <summary>The robot before its step 0.</summary>
    /// <exception cref="ArgumentException">The parts of the spec do not go together.</exception>
    public Robot(RobotSpec spec)
    {
        ArgumentNullException.ThrowIfNull(spec);
        spec.Validate();
        Spec = spec;
        Slam = SlamState.Start(spec.Space, spec.Options);
        Perception = spec.StartPerception();
    }

    internal Robot(RobotSpec spec, SlamState slam, PerceptionState perception)
    {
        Spec = spec;
        Slam = slam;
        Perception = perception;
    }

    public RobotSpec Spec { get; }

    /// <summary>The posterior of the last change.</summary>
    public SlamState Slam { get; }

    /// <summary>Null for a robot that cannot be lost: it has neither scans nor a saved map.</summary>
    public bool? IsLost => Perception.IsLostAt(Slam);

    /// <summary>
    /// The map's origin on the globe: the saved map's, the rig's, or else the first GNSS fix. Null before there is one.
    /// </summary>
    public Geodetic? Datum => Perception.Localization.Datum;

    internal PerceptionState Perception { get; }

    /// <summary>Null for a robot that has had no scan, and has no saved map.</summary>
    internal ScanStatus? Scans => Perception.Sensors.Scans;

    /// <inheritdoc cref="StepOutput.Velocity"/>
    internal Value? Velocity => EstimateOf(Slam.VelocityKey);

    internal double[,]? VelocityCovariance => Slam.VelocityKey is { } key ? Slam.Belief.Covariance(key) : null;

    /// <inheritdoc cref="StepOutput.Bias"/>
    internal Value? Bias => EstimateOf(Slam.BiasKey);

    /// <inheritdoc cref="StepOutput.Geodetic"/>
    internal Geodetic? Geodetic => Datum?.ToGeodetic(Slam.Pose.Position);

    /// <summary>
    /// What it has done ahead of its next step. Under actors it stays empty, since they hold its parts.
    /// </summary>
    internal Lookahead Ahead { get; init; } = Lookahead.None;

    /// <summary>That of the newest pose. It is wider than the belief's while the heading is not known.</summary>
    public double[,] PoseCovariance() => Perception.Localization.CovarianceOf(Slam);

    /// <summary>The key of the landmark with this id, or null if it is not mapped.</summary>
    public Key? FindLandmark(string id) => Perception.Landmarks.TryGetKey(id, out var key) ? key : null;

    /// <summary>What it has learnt of its own sensors.</summary>
    public IReadOnlyList<CalibrationEstimate> Calibration() =>
        [.. Perception.FrontEnds.SelectMany(frontEnd => frontEnd.Calibration(Slam))];

    /// <summary>What it has found wrong with its own sensors.</summary>
    public IReadOnlyList<HealthEntry> Health() =>
        [.. Perception.FrontEnds.SelectMany(frontEnd => frontEnd.Health(Slam))];

    /// <summary>
    /// Settles the map, and gives its scans at their poses. That takes a time that grows with the map.
    /// </summary>
    /// <returns>Null if it has no scan whose pose is known.</returns>
    public SavedMap? BuildMap()
    {
        if (Scans is null)
            return null;
        return BuildMap(Slam.Step < 0 ? ImmutableDictionary<Key, Value>.Empty : SolvedMap.Of(Slam).Values);
    }

    /// <summary>Takes the next step. Without a rig or a saved map, the first frame needs a prior on its pose.</summary>
    /// <exception cref="UnsolvableException">The posterior would have no unique, finite solution.</exception>
    /// <exception cref="ArgumentException">
    /// The frame does not fit the robot, or names what it does not have.
    /// </exception>
    public StepOutput Step(Frame frame)
    {
        var input = CallerInput.Of(frame, this);
        try
        {
            return Lookahead.Apply(this, input);
        }
        catch (InputException error)
        {
            throw CallerInput.Refusal(error);
        }
    }

    /// <summary>Changes the belief without a step: a late measurement, a retraction or a new weight.</summary>
    /// <exception cref="UnsolvableException">A variable would be left undetermined.</exception>
    /// <exception cref="ArgumentException">A variable is not new, or something that it names is not there.</exception>
    public StepOutput Amend(Amendment amendment) => Lookahead.Apply(this, CallerInput.Of(amendment));

    /// <summary>
    /// Does now what the next step would otherwise begin with: searches for loop closures, checks for outliers, and
    /// makes the belief ready. <see cref="Intend"/> and <see cref="Plan"/> do that too.
    /// </summary>
    public Robot Prepare() => Lookahead.Prepare(this, expected: null);

    /// <summary>Computes the belief that the next action leads to, which the step then only has to repair.</summary>
    public Robot Intend(Motion action)
    {
        ArgumentNullException.ThrowIfNull(action);
        return Lookahead.Intend(this, new FixedActionPolicy(action));
    }

    /// <summary>
    /// <see cref="Intend"/> for a robot in space with an IMU, given its next frame's samples and time.
    /// </summary>
    /// <exception cref="InvalidOperationException">The robot is of another kind.</exception>
    public Robot IntendSamples(ImmutableArray<ImuSample> samples, double? time = null) =>
        Lookahead.Intend(this, CallerInput.PolicyOf(samples, time, this));

    /// <summary>Plans in belief space, and among the walls if it has scans. Every candidate's belief is kept.</summary>
    /// <param name="objective">By default it weighs the way left, control effort and uncertainty.</param>
    /// <exception cref="ArgumentException">
    /// The vehicle does not fit the robot, or no plan has a finite cost.
    /// </exception>
    /// <exception cref="InvalidOperationException">Step 0 has not been taken.</exception>
    public PlanOutput Plan(Goal goal, Vehicle vehicle, IObjective? objective = null) =>
        Lookahead.Plan(this, CallerInput.PolicyOf(goal, vehicle, objective, this));

    /// <summary>
    /// <see cref="Plan"/> for a robot with scans that chooses its own goals. Call it before each step, until
    /// <see cref="PlanOutput.Exploration"/> is done.
    /// </summary>
    /// <param name="boundary">The corners of a polygon that it stays in, in the map's frame.</param>
    /// <param name="objective">Its mean over a path is added to the cost of each candidate goal.</param>
    /// <param name="giveUp">The robot does not get to its present goal, so another is chosen.</param>
    /// <exception cref="ArgumentException">
    /// The boundary is no polygon, the vehicle does not fit the robot, or the robot does not keep its scans.
    /// </exception>
    /// <exception cref="InvalidOperationException">No step has had a scan.</exception>
    public PlanOutput Explore(
        Vehicle vehicle, IEnumerable<Point2>? boundary = null, IObjective? objective = null, bool giveUp = false) =>
        Lookahead.Plan(this, CallerInput.PolicyOf(vehicle, boundary, objective, giveUp, this));

    /// <summary>
    /// Tests every rejected factor again, until all decisions on outliers stand. Call it at a run's end.
    /// </summary>
    public Robot Review() => Lookahead.Review(this);

    /// <summary><see cref="BuildMap()"/> for poses that have been solved already.</summary>
    internal SavedMap? BuildMap(IReadOnlyDictionary<Key, Value> poses)
    {
        var scans = Scans?.Map.ScansToDraw(Slam.WithMarginalized(poses)) ?? [];
        if (scans.IsEmpty)
            return null;
        // Until fixes have moved and turned it, the map is not in the datum's frame.
        var isOnGlobe = Perception.Localization is { KnowsPosition: true, KnowsHeading: true };
        var ownDatum = isOnGlobe ? Datum : null;
        var saved = Scans!.Map.Saved;
        return new(scans, Spec.StartsInMap ? Spec.Datum : ownDatum)
        {
            Imported = saved?.Imported,
            SyntheticCount = saved?.SyntheticCount ?? 0,
        };
    }

    /// <summary>
    /// With another version of its site. That is no change of the robot: no journal keeps it, and all that has been
    /// done ahead still serves.
    /// </summary>
    internal Robot InSite(SiteView site) => new(Spec, Slam, RobotSpec.InSite(Perception, site)) { Ahead = Ahead };

    internal Robot With(SlamState slam) => new(Spec, slam, Perception);

    internal Robot With(PerceptionState perception) => new(Spec, Slam, perception);

    internal Robot With(Lookahead ahead) => new(Spec, Slam, Perception) { Ahead = ahead };

    /// <summary>With the same belief as it was prepared, if that is the one given.</summary>
    internal Robot Latest(SlamState? prepared) => prepared?.Identity == Slam.Identity ? With(prepared) : this;

    private Value? EstimateOf(Key? key) => key is null ? (Value?)null : Slam.Belief.Estimate(key.Value);
}
