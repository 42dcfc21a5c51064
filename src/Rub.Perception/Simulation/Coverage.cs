using Rub.Math.Geometry;
using Rub.Perception.Mapping;

namespace Rub.Perception.Simulation;

/// <summary>How far the robots had got after a step.</summary>
/// <param name="Driven">In true metres, by all of them.</param>
/// <param name="Share">Of the floor that they could reach.</param>
internal readonly record struct CoveragePoint(double Driven, double Share);

/// <summary>
/// How much of the floor some robots have seen, by the truth: a cell counts once a beam from a true pose has crossed
/// it. A beam without a return counts only as far as it does in a map.
/// </summary>
internal sealed class Coverage
{
    private readonly FloorPlan plan;
    private readonly bool[] isUnseen;
    private readonly List<CoveragePoint> curve = [];
    private int seen;

    /// <param name="missions">Of robots on one floor, in step.</param>
    public Coverage(IReadOnlyList<Mission> missions)
    {
        var scenario = missions[0].Scenario;
        plan = scenario.Indoors!.FloorPlan;
        var starts = missions.Select(mission => mission.World.Path[0].AsPose2().Position);
        isUnseen = ReachableFloor.Of(plan, starts, scenario.Vehicle.Radius, scenario.Boundary);
        var reachable = int.Max(1, isUnseen.Count(cell => cell));
        var driven = 0.0;
        for (var step = 0; step < missions.Max(mission => mission.Steps.Count); step++)
        {
            foreach (var mission in missions.Where(mission => step < mission.Steps.Count))
            {
                var path = mission.World.Path;
                driven += (path[step].Position - path[int.Max(0, step - 1)].Position).Length;
                foreach (var scan in mission.Steps[step].Frame.Scans)
                    Look(path[step].AsPose2() * scan.Mount, scan);
            }
            curve.Add(new(driven, (double)seen / reachable));
        }
    }

    /// <summary>By step.</summary>
    public IReadOnlyList<CoveragePoint> Curve => curve;

    public CoveragePoint End => curve[^1];

    /// <returns>Null if so much was never seen.</returns>
    public int? StepsTo(double share) => curve.FindIndex(point => point.Share >= share) is >= 0 and var at ? at : null;

    /// <inheritdoc cref="StepsTo"/>
    public double? DrivenTo(double share) => StepsTo(share) is { } step ? curve[step].Driven : null;

    private void Look(Pose2 laser, LaserScan scan)
    {
        var layout = plan.Layout;
        var local = plan.Origin.Between(laser);
        for (var beam = 0; beam < scan.Ranges.Length; beam++)
        {
            var range = scan.Ranges[beam] < scan.RangeMax ? scan.Ranges[beam] : Sweep.NoReturnRangeOf(scan.RangeMax);
            var (sin, cos) = double.SinCos(local.Heading + scan.AngleMin + beam * scan.AngleIncrement);
            var ray = new GridRay(1 / layout.Resolution * local.Position, new(cos, sin));
            for (; ray.Range * layout.Resolution < range && !plan.IsWall(ray.Column, ray.Row); ray.Advance())
            {
                ref var cell = ref isUnseen[ray.Row * layout.Width + ray.Column];
                seen += cell ? 1 : 0;
                cell = false;
            }
        }
    }
}
