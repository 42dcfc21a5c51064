using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Reuse;
using Rub.Perception.Formats;
using Rub.Perception.Formats.Graphs;
using Rub.Perception.Formats.Text;
using Rub.Perception.Formats.Writers;

namespace Rub.Perception.Tests.Formats;

/// <summary>A log taken through every step without actors, and then to convergence.</summary>
internal sealed record SolvedLog(SlamLog Log, SlamMap Map, IReadOnlyList<Factor> Factors, double Cost)
{
    public static SlamLog Read(string text, LogFormat? format = null)
    {
        var (log, problems) = Inspect(text, format);
        return problems.HasErrors
            ? throw new InputException(problems.Errors[0])
            : log with { Warnings = [.. problems.Warnings] };
    }

    public static (SlamLog Log, LogProblems Problems) Inspect(string text, LogFormat? format = null)
    {
        using var record = new RecordReader(new StringReader(text), "log");
        var problems = new LogProblems();
        return (GraphReader.Read(record, new() { Format = format, KeepVertices = true }, problems), problems);
    }

    public static SolvedLog Of(string text, LogFormat? format = null) => Of(Read(text, format));

    public static SolvedLog Of(SlamLog log, bool converge = true)
    {
        var state = SlamState.Start(log.Space, new());
        var perception = new RobotSpec(log.Space).StartPerception();
        List<Factor> factors = [];
        foreach (var (step, (_, frame)) in log.Steps.Index())
            try
            {
                state = Phases.Prepare(state, frame.Odometry);
                var (measured, next) = perception.Perceive(frame, state);
                var result = Phases.Amend(state, measured);
                state = result.Posterior;
                perception = next;
                factors.AddRange(measured.NewFactors);
                Assert.Equal(measured.Removed.Length, factors.RemoveAll(result.RemovedFactors.Contains));
            }
            catch (UnsolvableException failure)
            {
                throw SolverErrors.Explain(failure, log, step, perception.Landmarks);
            }
        var values = Phases.Prepare(state).Belief.Solve();
        values = converge ? LevenbergMarquardt.Minimize(factors, values).Values : values;
        var map = new SlamMap(
            log.Space, [.. log.Steps.Select(step => (step.Id, step.Time))], perception.Landmarks.All, values);
        return new(log, map, factors, LevenbergMarquardt.Cost(factors, values));
    }

    public static string Written(Action<TextWriter> write)
    {
        using var writer = new StringWriter();
        write(writer);
        return writer.ToString();
    }

    public Value Pose(long id) => Map.PoseAt(Map.Poses.Select(pose => pose.Id).ToList().IndexOf(id));

    public Point3 Landmark(string id) =>
        Map.Values[Map.MappedLandmarks.Single(landmark => landmark.Id == id).Key].Position;

    public string ToG2o() => Written(writer => G2oWriter.Write(writer, Map, Factors));

    public void AssertPose(long id, Value expected, double within = 1e-5) =>
        Assert.True(expected.DistanceTo(Pose(id)) <= within, $"pose {id} is {Pose(id)}, not {expected}");

    public void AssertSameAs(SolvedLog other, double within = 1e-5)
    {
        Assert.Equal(other.Cost, Cost, within * (1 + other.Cost));
        foreach (var (id, _) in other.Map.Poses)
            AssertPose(id, other.Pose(id), within);
    }
}
