using System.CommandLine;
using System.Diagnostics;
using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Math.Sensors;
using Rub.Perception;
using Rub.Perception.Simulation;

namespace Rub.Benchmarks.Scaling;

internal static class PlanningCommand
{
    private const int Beliefs = 3 + 9 + 27, Places = 50, Rounds = 21;

    public static Command Create()
    {
        var command = new Command(
            "planning", "Candidates a second for the tree of 39 beliefs, on a small map and a large one.");
        command.SetAction(_ => Run());
        return command;
    }

    private static void Run()
    {
        int[] sizes = [500, 5000];
        var log = SyntheticLog.Road(Space.Planar, sizes[^1], seed: 1);
        var sight = log.Steps[0].Frame.Sightings[0].Observation;
        var vehicle = new Vehicle(log.Steps[1].Frame.Odometry.Noise);
        var state = SlamState.Start(Space.Planar, new() { Sensor = new Sensor(sight.Model, sight.Noise, MaxRange: 6) });
        var perception = new RobotSpec(Space.Planar).StartPerception();
        List<SlamState> states = [];
        foreach (var step in log.Steps)
        {
            (var factors, perception) = perception.Perceive(step.Frame, state);
            states.Add(state = Phases.Prepare(Phases.Amend(state, factors).Posterior));
        }

        // The sizes take turns, so that a slow spell of the machine falls on both.
        var rounds = Enumerable.Range(0, Rounds)
            .Select(_ => sizes.Select(size => SecondsAPlan(states[(size - Places)..size], vehicle)).ToArray()).ToList();
        MarkdownTable.Header("poses", "ms a plan", "candidate beliefs a second");
        foreach (var (column, size) in sizes.Index())
        {
            var seconds = rounds.Select(round => round[column]).Order().ElementAt(Rounds / 2);
            MarkdownTable.Row(
                $"{size:N0}", MarkdownTable.Figure(1000 * seconds), MarkdownTable.Figure(Beliefs / seconds));
        }
    }

    private static double SecondsAPlan(List<SlamState> states, Vehicle vehicle)
    {
        var clock = Stopwatch.StartNew();
        foreach (var state in states)
            foreach (var candidate in new DiscretePolicy(
                new(state.Pose.ToWorld(new(20, 5, 0))), vehicle).Propose(state))
                candidate.Evaluate();
        return clock.Elapsed.TotalSeconds / states.Count;
    }
}
