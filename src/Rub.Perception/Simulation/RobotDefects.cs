using Rub.Math.Geometry;

namespace Rub.Perception.Simulation;

/// <summary>What is wrong with a simulated robot that has wheels and a laser. The robot is told none of it.</summary>
internal sealed record RobotDefects
{
    public static RobotDefects None { get; } = new();

    /// <summary>The distance that the wheels count, over the true one.</summary>
    public double WheelDistanceScale { get; init; } = 1;

    /// <summary>The turn that the wheels count, over the true one.</summary>
    public double WheelTurnScale { get; init; } = 1;

    public ImmutableArray<WheelSpin> Spins { get; init; } = [];

    public ImmutableArray<Carry> Carries { get; init; } = [];

    public LaserDefects Laser { get; init; } = new();

    /// <summary>A further laser of the same model.</summary>
    public SecondLaser? SecondLaser { get; init; }

    /// <summary>Parts of the robot that its lasers see, in its own frame.</summary>
    public ImmutableArray<Disc> Posts { get; init; } = [];

    /// <summary>In metres along the robot's track: how far behind it someone walks.</summary>
    public double? Follower { get; init; }

    public Pose2 CountedByWheels(Pose2 moved) =>
        new(WheelDistanceScale * moved.X, WheelDistanceScale * moved.Y, WheelTurnScale * moved.Heading);

    public RobotDefects WithLasersLaterBy(double seconds) => this with
    {
        Laser = Laser.LaterBy(seconds),
        SecondLaser = SecondLaser is { } second ? second with { Defects = second.Defects.LaterBy(seconds) } : null,
    };

    public WheelSpin? SpinAt(int step) => Spins.FirstOrDefault(spin => spin.Covers(step));

    public Carry? CarryAt(int step) => Carries.FirstOrDefault(carry => carry.Covers(step));
}

/// <summary>How a laser differs from what its scans say. In metres, radians and seconds.</summary>
internal sealed record LaserDefects
{
    /// <summary>How far it is truly turned from its mount, counter-clockwise.</summary>
    public double Yaw { get; init; }

    /// <summary>Its beams run the other way, as when it is upside down.</summary>
    public bool IsMirrored { get; init; }

    /// <summary>How much later than the first beam a scan is stamped.</summary>
    public double ClockOffset { get; init; }

    /// <summary>How long a sweep takes. The scans do say this, in their time increment.</summary>
    public double SweepTime { get; init; }

    /// <summary>How far its x axis dips towards the floor.</summary>
    public double Tilt { get; init; }

    /// <summary>Above the floor.</summary>
    public double Height { get; init; } = 0.15;

    public LaserDefects LaterBy(double seconds) => this with { ClockOffset = ClockOffset + seconds };
}

internal sealed record SecondLaser(Pose2 Mount)
{
    public LaserDefects Defects { get; init; } = new();
}

/// <summary>So many steps, from a first one, in which the robot does not drive.</summary>
internal abstract record Interruption(int Step, int Steps)
{
    /// <summary>The first step after it.</summary>
    public int End => Step + Steps;

    public bool Covers(int step) => step >= Step && step < End;
}

/// <summary>The robot stands, while its wheels count the motion that it attempts.</summary>
internal sealed record WheelSpin(int Step, int Steps) : Interruption(Step, Steps);

/// <summary>The robot is carried in a straight line, over any wall, and its wheels are still.</summary>
internal sealed record Carry(int Step, int Steps, Pose2 To) : Interruption(Step, Steps)
{
    /// <summary>Its lasers say nothing on the way.</summary>
    public bool IsBlind { get; init; } = true;

    /// <summary>The pose at one of its steps, from that at the step before.</summary>
    public Pose2 PoseAt(int step, Pose2 before)
    {
        var share = 1.0 / (End - step);
        var position = before.Position + share * (To.Position - before.Position);
        return new(position.X, position.Y, before.Heading + share * Angle.Wrap(To.Heading - before.Heading));
    }
}
