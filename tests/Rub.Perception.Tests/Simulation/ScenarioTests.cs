using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Simulation;

namespace Rub.Perception.Tests.Simulation;

public class ScenarioTests
{
    [Theory]
    [InlineData("", "s:1: the file is empty")]
    [InlineData("// nothing", "s:1: this is not valid JSON")]
    [InlineData("[]", "s:1: the scenario must be an object")]
    [InlineData("{}", "s:1: targets is missing")]
    [InlineData("{'targets': []}", "s:1: targets is empty")]
    [InlineData("{'targets': [[1, 2]]\n'oracle': true}", "s:2: this is not valid JSON")]
    [InlineData("{'targets': [[1, 2]]} {}", "s:1: this is not valid JSON")]
    [InlineData("{'targets': [[1, 2],\n[1, '2']]}", "s:2: targets[1][1] must be a number")]
    [InlineData("{'targets': [[1, NaN]]}", "not valid JSON at 'NaN")]
    [InlineData("{'targets': [[1, 2]], 'sigmaLimit': null}", "sigmaLimit must be a number")]
    [InlineData("{'targets': [[1, 1e999]]}", "targets[0][1] must be a number")]
    [InlineData("{'targets': [[1, 2, 3]]}", "set sensor.type to \"camera\"")]
    [InlineData("{'targets': [[1, 2]],\n\n'sigmalimit': 2}",
        "s:3: sigmalimit is not known; use one of targets, tolerance, sigmaLimit")]
    [InlineData("{'targets': [[1, 2]],\n'targets': [[1, 2]]}", "s:2: targets is given twice")]
    [InlineData(
        "{'targets': [[1, 2]], 'sensor': {'aperture': 90}}", "sensor.aperture must be a number from 0.01 to 6.3")]
    [InlineData("{'targets': [[1, 2]], 'sensor': {'minRange': 20}}", "sensor sees nothing")]
    [InlineData(
        "{'targets': [[1, 2]], 'sensor': {'type': 'lidar'}}", "sensor.type must be \"range-bearing\" or \"camera\"")]
    [InlineData("{'targets': [[1, 2]], 'motion': {'sigmas': [1, 0, 1]}}", "motion.sigmas[1] must be a number")]
    [InlineData("{'targets': [[1, 2]], 'motion': {'sigmas': [1, 1]}}", "motion.sigmas must have 3 numbers, not 2")]
    [InlineData("{'targets': [[1, 2]], 'fields': [{'centre': [0, 0], 'size': [1, 1], 'count': 2.5}]}",
        "fields[0].count must be a whole")]
    [InlineData("{'targets': [[1, 2, 3]], 'sensor': {'type': 'camera'}, 'oracle': true}",
        "oracle needs the range-bearing sensor")]
    [InlineData("{'targets': [[1, 2, 3]], 'sensor': {'type': 'camera'}, 'start': [0, 0, 0, 0, 0, 0, 0]}",
        "start must end with a unit")]
    public void A_bad_scenario_is_refused_with_its_line_and_cause(string json, string message) =>
        Assert.Contains(
            message, Assert.Throws<InputException>(() => ScenarioReader.Parse("s", json.Replace('\'', '"'))).Message);

    [Fact]
    public void A_camera_has_the_papers_parameters_and_starts_level()
    {
        var scenario = ScenarioReader.Parse(
            "s", """{ "targets": [[9, 0, 0]], /* comment */ "sensor": { "type": "camera" }, }""");

        Assert.Equal(
            (2, 40, double.Pi / 2), (scenario.Sensor.MinRange, scenario.Sensor.MaxRange, scenario.Sensor.Aperture));
        Assert.Equal(1 / 0.25, scenario.Vehicle.Noise.Information[0], 1e-12);
        Assert.InRange((scenario.Start.ToLocal(new(9, 0, 1)) - new Point3(0, -1, 9)).Length, 0, 1e-12);
    }

    [Fact]
    public void The_sensor_sees_only_its_field_of_view_and_misses_at_its_rate()
    {
        var scenario = ScenarioReader.Parse("s", """
            { "targets": [[9, 0]], "landmarks": [[4, 1], [4, 5], [7, 0], [0.5, 0]],
              "motion": { "trueSigmas": [0, 0, 0] },
              "sensor": { "aperture": 1.5, "minRange": 1, "maxRange": 6, "missRate": 0.3, "sigmas": [0.2, 0.01] } }
            """);
        var world = new SimulatedWorld(scenario, 1);
        world.Begin();

        var seen =
            Enumerable.Range(0, 4000)
                .SelectMany(_ => world.Move(new(Pose2.Identity, scenario.Vehicle.Noise)).Sightings)
                .ToList();

        Assert.All(seen, sighting => Assert.Equal("0", sighting.Landmark));
        Assert.InRange(seen.Count / 4000.0, 0.67, 0.73);
        Assert.InRange(
            seen.Average(sighting => double.Pow(sighting.Observation.Reading.X - double.Sqrt(17), 2)), 0.036, 0.044);
    }

    [Fact]
    public void The_dense_problem_has_no_zero_and_its_steps_are_the_predicted_ones()
    {
        var problem = new DenseProblem(size: 43, maxRows: 20, seed: 1);
        var state = Phases.Prepare(problem.Start(new()));
        var covariance = state.Belief.Covariance([.. state.Belief.Variables.Select(variable => variable.Key)]);
        var information = Matrix<double>.Build.DenseOfArray(covariance).Inverse();
        Assert.Equal(43, information.RowCount);
        Assert.All(information.Enumerate(), entry => Assert.True(double.Abs(entry) > 1e-7));

        foreach (var rows in (int[])[2, 20])
        {
            var (action, step) = problem.Step(rows);
            var report = Phases.Amend(state, step, Phases.Predict(state, action)).Report;
            Assert.Equal((1 + rows / 2, 0, 0), (report.Kept, report.Removed, report.Added));
        }
    }
}
