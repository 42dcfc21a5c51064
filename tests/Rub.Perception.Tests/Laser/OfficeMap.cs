using Rub.Math.Geometry;
using Rub.Perception.Simulation;

namespace Rub.Perception.Tests.Laser;

/// <summary>A saved map of the office's first corridor, and what a robot in it answers.</summary>
internal static class OfficeMap
{
    public static IReadOnlyList<Pose2> Path { get; } = LaserDrive.Along([new(0, 0), new(19, 0), new(20, 2)], 0.25);

    public static SavedMap Map { get; } =
        Run(new(new(Space.Planar)), new LaserDrive(Path).ToLog().Steps.Select(step => step.Frame))[^1].Robot.BuildMap();

    /// <summary>Nothing says where the first of them is.</summary>
    public static Frame[] FramesOf(LaserDrive drive) =>
        [.. drive.ToLog().Steps.Select(step => step.Frame with { Start = null, Factors = [] })];

    public static List<StepOutput> Run(Robot robot, IEnumerable<Frame> frames)
    {
        List<StepOutput> answers = [];
        foreach (var frame in frames)
        {
            answers.Add(robot.Step(frame));
            robot = answers[^1].Robot;
        }
        return answers;
    }

    public static double ErrorOf(StepOutput answer, Pose2 truth) =>
        (answer.Pose.AsPose2().Position - truth.Position).Length;

    /// <summary>Of the answers that do not say that the robot is lost; 0 if all do.</summary>
    public static double WorstConfidentError(IEnumerable<StepOutput> answers, IEnumerable<Pose2> path) =>
        answers.Zip(path, (answer, truth) => answer.IsLost == true ? 0 : ErrorOf(answer, truth)).Max();
}
