using System.Diagnostics;
using Rub.Actors;
using Rub.Actors.Scheduling;
using Rub.Host.Runs;
using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception;
using Rub.Perception.PathPlanning;
using Rub.Perception.Runs;
using Rub.Perception.Simulation;
using Rub.Perception.Tests.PathPlanning;
using Rub.Perception.Wayfinding;
using Command = System.CommandLine.Command;

namespace Rub.Benchmarks.Scaling;

/// <summary>A robot maps a floor of 100 by 100 m, and is then given a new goal at every step.</summary>
internal static class WaysCommand
{
    private const int Goals = 300, Refusals = 30, WarmUpSteps = 50;

    private static readonly (int, int) Shut = (6, 3);

    public static Command Create()
    {
        var command = new Command("ways", "The time of a plan among walls, on a map of 100 by 100 m.");
        command.SetAction((_, cancellation) => RunAsync(cancellation));
        return command;
    }

    private static async Task RunAsync(CancellationToken cancellation)
    {
        var maze = new Maze(rooms: 10, side: 10, seed: 1, moreDoors: 0.5, shut: Shut);
        (int, int)[] rooms = [.. maze.Rooms.Where(room => room != Shut)];
        var loop = ClosedLoop.Of(maze.ScenarioTo(rooms, maxSteps: 50_000));
        using var system = new LocalSystem(Environment.ProcessorCount);
        var start = new Robot(new RobotSpec(Space.Planar));
        // The first plan of a process waits for the compiler.
        await (loop with { MaxSteps = WarmUpSteps }).RunAsync(NewRobot(), _ => { }, cancellation);
        var robot = NewRobot();
        var mission = await loop.RunAsync(robot, _ => { }, cancellation);
        Console.WriteLine($"{mission.TargetMisses.Count} of {rooms.Length} rooms in {mission.Steps.Count:N0} steps, "
            + $"{mission.World.Collisions} collisions; the map has {robot.Keyframes:N0} scans.");
        MarkdownTable.Header("goal", "plans", "mean way, m", "candidates", "p50, ms", "p99", "longest");
        robot.Report("the next room, while mapping");

        var random = new Random(1);
        for (var goal = 0; goal < Goals; goal++)
        {
            var (action, _) = await robot.PlanAsync(Towards(rooms[random.Next(rooms.Length)]), cancellation);
            await robot.StepAsync(mission.World.Move(new(action, loop.Scenario.Vehicle.Noise)), cancellation);
        }
        robot.Report("any room, a new one at every step");

        var refused = 0;
        for (var goal = 0; goal < Refusals; goal++)
        {
            try
            {
                await robot.PlanAsync(Towards(Shut), cancellation);
            }
            catch (NoWayException)
            {
                refused++;
            }
        }
        robot.Report($"a room without a door: {refused} refused");

        TimedRobot NewRobot() => new(new(system.Actors, start, RubConfig.ComputeDispatcher));

        GoalPolicy Towards((int, int) room) => loop.Policy with { Goal = new(((Value)maze.PlaceIn(room)).Position) };
    }

    /// <summary>
    /// The clock runs from the request to the answer: Prepare, the grid, the searches, and every candidate's actor.
    /// </summary>
    private sealed class TimedRobot(RobotRef robot) : ISimulatedRobot
    {
        private readonly List<double> times = [], lengths = [], candidates = [];

        public int Keyframes => robot.State.Scans.Map.Count;

        public async Task<NextMove> PlanAsync(GoalPolicy policy, CancellationToken cancellation)
        {
            var started = Stopwatch.GetTimestamp();
            try
            {
                var planned = await robot.PlanAsync(policy, cancellation);
                lengths.Add(((EvaluatedPath)planned.Best).Path.Length);
                candidates.Add(planned.Evaluations.Length);
                return new(planned.Best.Future.Action.Delta);
            }
            finally
            {
                times.Add(Stopwatch.GetElapsedTime(started).TotalMilliseconds);
            }
        }

        public Task RevealFrameAsync(Motion action, Frame coming, CancellationToken cancellation) =>
            throw new NotSupportedException();

        public async Task<PoseEstimate> StepAsync(Frame frame, CancellationToken cancellation)
        {
            var output = await robot.ChangeAsync(new(frame), cancellation);
            return new(output.Pose, output.Covariance, output.Result.Report);
        }

        public void Report(string goal)
        {
            double[] sorted = [.. times.Order()];
            double[] figures = [RunSummary.Percentile(sorted, 50), RunSummary.Percentile(sorted, 99), sorted[^1]];
            MarkdownTable.Row(
                [goal, $"{times.Count:N0}", Mean(lengths), Mean(candidates), .. figures.Select(MarkdownTable.Figure)]);
            times.Clear();
            lengths.Clear();
            candidates.Clear();

            static string Mean(List<double> numbers) => numbers.Count == 0 ? "" : $"{numbers.Average():N1}";
        }
    }
}
