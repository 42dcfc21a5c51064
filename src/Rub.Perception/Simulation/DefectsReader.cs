using Rub.Math.Geometry;
using Rub.Perception.Formats.Text;

namespace Rub.Perception.Simulation;

/// <summary>Reads the <c>defects</c> of a scenario file.</summary>
internal static class DefectsReader
{
    private const int MaxSteps = 1_000_000, MaxPosts = 100;
    private const double Furthest = 1e7;

    private static readonly string[] LaserKeys = ["yaw", "mirrored", "clockOffset", "sweepTime", "tilt", "height"];

    /// <param name="radius">The robot's, which must fit where it is set down.</param>
    /// <exception cref="InputException">A value is not usable.</exception>
    public static RobotDefects Read(JsonField field, FloorPlan plan, double radius)
    {
        field.With("wheels", "spins", "laser", "secondLaser", "posts", "follower", "carries");
        var wheels = field["wheels"]?.With("distanceScale", "turnScale");
        var spins = field["spins"]?.Items ?? [];
        var carries = field["carries"]?.Items ?? [];
        var defects = new RobotDefects
        {
            WheelDistanceScale = wheels?["distanceScale"]?.Number(0.25, 4) ?? 1,
            WheelTurnScale = wheels?["turnScale"]?.Number(0.25, 4) ?? 1,
            Spins = [.. spins.Select(ReadSpin)],
            Carries = [.. carries.Select(carry => ReadCarry(carry, plan, radius))],
            Laser = field["laser"] is { } laser ? ReadLaser(laser.With(LaserKeys)) : new(),
            SecondLaser = field["secondLaser"] is { } second ? ReadSecondLaser(second) : null,
            Posts = field["posts"] is { } posts ? ReadPosts(posts) : [],
            Follower = field["follower"]?.Number(0.5, 20),
        };
        RefuseOverlaps([.. defects.Spins, .. defects.Carries], [.. spins, .. carries]);
        return defects;
    }

    private static LaserDefects ReadLaser(JsonField laser)
    {
        var sound = new LaserDefects();
        return new()
        {
            Yaw = laser["yaw"]?.Number(-6.3, 6.3) ?? sound.Yaw,
            IsMirrored = laser["mirrored"]?.Flag ?? sound.IsMirrored,
            ClockOffset = laser["clockOffset"]?.Number(-0.5, 0.5) ?? sound.ClockOffset,
            SweepTime = laser["sweepTime"]?.Number(0, SimulatedSweep.Interval) ?? sound.SweepTime,
            Tilt = laser["tilt"]?.Number(-0.1, 0.1) ?? sound.Tilt,
            Height = laser["height"]?.Number(0.01, 3) ?? sound.Height,
        };
    }

    private static SecondLaser ReadSecondLaser(JsonField laser)
    {
        var field = laser.With(["mount", .. LaserKeys]).Required("mount");
        var mount = ReadPose(field);
        return mount.Position.Length <= LaserScan.FurthestMount
            ? new(mount) { Defects = ReadLaser(laser) }
            : throw field.Error($"must be within {LaserScan.FurthestMount} m of the robot");
    }

    private static ImmutableArray<Disc> ReadPosts(JsonField posts) => posts.Items.Count <= MaxPosts
        ? [.. posts.Items.Select(ReadPost)]
        : throw posts.Error($"must be at most {MaxPosts}");

    private static Disc ReadPost(JsonField post)
    {
        var centre = post.With("centre", "radius").Required("centre").Numbers(2, -5, 5);
        return new(new(centre[0], centre[1]), post["radius"]?.Number(0.001, 1) ?? 0.02);
    }

    private static WheelSpin ReadSpin(JsonField spin)
    {
        spin.With("step", "steps");
        return new(ReadCount(spin, "step"), ReadCount(spin, "steps"));
    }

    private static Carry ReadCarry(JsonField carry, FloorPlan plan, double radius)
    {
        var field = carry.With("step", "steps", "to", "blind").Required("to");
        var to = ReadPose(field);
        if (plan.Touches(to.Position, radius))
            throw field.Error("puts the robot on a wall or an unknown cell of the floorPlan; set it on free floor");
        return new(ReadCount(carry, "step"), ReadCount(carry, "steps"), to) { IsBlind = carry["blind"]?.Flag ?? true };
    }

    private static int ReadCount(JsonField interruption, string key) => interruption.Required(key).Count(1, MaxSteps);

    private static Pose2 ReadPose(JsonField pose)
    {
        var numbers = pose.Numbers(3, -Furthest, Furthest);
        return new(numbers[0], numbers[1], numbers[2]);
    }

    private static void RefuseOverlaps(Interruption[] interruptions, JsonField[] fields)
    {
        var end = 0;
        foreach (var (interruption, field) in interruptions.Zip(fields).OrderBy(pair => pair.First.Step))
        {
            if (interruption.Step < end)
                throw field.Error($"begins while the robot still spins or is carried; let it begin at {end} or later");
            end = interruption.End;
        }
    }
}
