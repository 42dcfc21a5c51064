using System.Diagnostics;
using Rub.Host.Api.Contracts;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.Formats;
using Rub.Perception.PathPlanning.Exploring;
using Rub.Perception.Runs;
using Rub.Perception.Simulation;
using Rub.Perception.Wayfinding;
using Rub.Perception.Wire;

namespace Rub.Host.Api.Client;

/// <summary>A simulated or recorded robot whose actors run in a service. It sends what a real one would.</summary>
internal sealed class RemoteRobot(RobotClient client, Space space, SlamOptions options) : ISimulatedRobot
{
    private readonly Stopwatch clock = new();
    private readonly List<StepRecord> steps = [];
    private readonly List<double> roundTrips = [];
    private readonly List<Value> answered = [];

    public RobotClient Client => client;

    public IReadOnlyList<StepRecord> Steps => steps;

    /// <summary>Of each step, in milliseconds.</summary>
    public IReadOnlyList<double> RoundTrips => roundTrips;

    /// <summary>By step: where the robot was told that it was.</summary>
    public IReadOnlyList<Value> Answered => answered;

    public TimeSpan Elapsed => clock.Elapsed;

    public SlamOptions Options => options;

    /// <summary>The most steps a second.</summary>
    public int? Rate { get; init; }

    public Noise? MotionNoise { get; init; }

    public Rig? Rig { get; init; }

    public string? Robust { get; init; }

    public bool Calibrates { get; init; } = true;

    /// <summary>The id of the site that it works in.</summary>
    public string? Site { get; init; }

    public bool IsGated => Robust is LossNames.Gated or LossNames.Graduated;

    /// <summary>Of the observations, as the service accepted or rejected each when it came.</summary>
    public InlierTally Inliers { get; private set; }

    public async Task ReplayAsync(
        SlamLog log, bool constantVelocity, Action<double> progress, CancellationToken cancellation)
    {
        Motion? lastOdometry = null;
        foreach (var step in log.Play())
        {
            if (IntentFor(step.Frame, constantVelocity, lastOdometry) is { } intent)
                await TryIntendAsync(intent, cancellation);
            await StepAsync(step, cancellation);
            lastOdometry = step.Frame.Odometry ?? lastOdometry;
            progress((double)steps.Count / log.Steps.Count);
        }
    }

    public async Task<NextMove> PlanAsync(GoalPolicy policy, CancellationToken cancellation)
    {
        var body = new PlanBody
        {
            Horizon = policy.StepsAhead,
            StepLength = policy.Vehicle.StepLength,
            MaxTurn = policy.Vehicle.MaxTurn,
            Radius = policy.Vehicle.Radius,
        };
        if (policy is ExplorePolicy exploring)
            ExplorationCodec.Encode(exploring, body);
        else
            body.Goal = Vector.Of(Value.Point(space, policy.Goal.Position));
        if (double.IsFinite(policy.Goal.SigmaLimit))
            body.SigmaLimit = policy.Goal.SigmaLimit;
        try
        {
            var plan = await client.PlanAsync(body, cancellation);
            var end = plan.Path?.Items[^1].Items;
            return new(PoseOf(plan.Action), end is [var x, var y] ? new(x, y) : null)
            {
                Exploration = ExplorationCodec.ReportOf(plan),
            };
        }
        catch (HttpProblemException refusal)
            when (refusal.Problem.Is(RefusalCode.NoWay) || refusal.Problem.Is(RefusalCode.Lost))
        {
            // The exception puts its preface in front again.
            var reason = refusal.Message.Replace(NoWayException.Preface, "", StringComparison.Ordinal);
            throw new NoWayException(reason) { IsLost = refusal.Problem.Is(RefusalCode.Lost) };
        }
    }

    /// <summary>A service cannot be told what will be seen, only the action.</summary>
    public Task RevealFrameAsync(Motion action, Frame coming, CancellationToken cancellation) =>
        TryIntendAsync(FrameEncoder.Intent(action), cancellation);

    public Task<PoseEstimate> StepAsync(Frame frame, CancellationToken cancellation) =>
        StepAsync(new LogStep(steps.Count, frame), cancellation);

    public Value PoseOf(Vector numbers) => Value.FromArray(space.PoseKind, [.. numbers.Items]);

    private IntentBody? IntentFor(Frame frame, bool constantVelocity, Motion? lastOdometry)
    {
        if (Rig?.Imu is not null && space == Space.Spatial)
        {
            if (constantVelocity || steps.Count == 0 || frame.Imu.IsEmpty)
                return null;
            return new() { Imu = RigCodec.Encode(frame.Imu), Time = frame.Time!.Value };
        }
        var action = constantVelocity ? lastOdometry : frame.Odometry;
        return action is null ? null : FrameEncoder.Intent(action);
    }

    private async Task TryIntendAsync(IntentBody intent, CancellationToken cancellation)
    {
        try
        {
            await client.IntendAsync(intent, cancellation);
        }
        catch (HttpProblemException refusal) when (refusal.Problem.Variable is not null)
        {
            // An action that does not determine the pose is only a cache miss.
        }
    }

    private async Task<PoseEstimate> StepAsync(LogStep step, CancellationToken cancellation)
    {
        clock.Start();
        await KeepRateAsync(cancellation);
        var started = Stopwatch.GetTimestamp();
        var answer = await SendAsync(step, cancellation);
        roundTrips.Add(Stopwatch.GetElapsedTime(started).TotalMilliseconds);

        var observations =
            step.Frame.Factors.Length - step.AddedFactors + step.Frame.Sightings.Length + step.Frame.Fixes.Length
            + step.Frame.Readings.Length;
        Inliers += new InlierTally(observations - answer.Rejected, answer.Rejected);
        var update = answer.Update;
        var rows = answer.Covariance.Items;
        var report = new UpdateReport(
            Enum.Parse<CacheOutcome>(update.Cache, true), update.Kept, update.Removed, update.Added, 0, update.Ms, 0)
        {
            Settled = answer.Settled,
            SettleIterations = update.SettleIterations,
            SettleMilliseconds = update.SettleMs,
        };
        steps.Add(new(step.Id, step.Time, report));
        answered.Add(PoseOf(answer.Pose));
        var covariance = new double[rows.Count, rows.Count];
        for (var i = 0; i < rows.Count; i++)
            for (var j = 0; j < rows.Count; j++)
                covariance[i, j] = rows[i].Items[j];
        return new(PoseOf(answer.Pose), covariance, report) { IsLost = answer.Lost };
    }

    private async Task KeepRateAsync(CancellationToken cancellation)
    {
        if (Rate is not { } rate)
            return;
        var early = TimeSpan.FromSeconds((double)steps.Count / rate) - clock.Elapsed;
        if (early > TimeSpan.Zero)
            await Task.Delay(early, cancellation);
    }

    private Task<StepAnswer> SendAsync(LogStep step, CancellationToken cancellation)
    {
        var number = steps.Count;
        return number == 0
            ? client.CreateAsync(Creation(step), cancellation)
            : client.StepAsync(number, FrameEncoder.Step(step.Frame, number, step.Time, space), cancellation);
    }

    private CreateBody Creation(LogStep first)
    {
        var body = FrameEncoder.Create(first.Frame, options, first.Time, Rig);
        body.MotionNoise = MotionNoise is null ? null : new() { Information = FrameEncoder.Information(MotionNoise) };
        if (Robust is not null)
            body.Robust = Robust;
        if (!Calibrates)
            body.Calibrate = false;
        if (Site is not null)
            body.Site = new() { Text = Site };
        return body;
    }
}
