using Rub.Math.Geometry;
using Rub.Perception;
using Rub.Perception.Wire;

namespace Rub.Actors.Fleet;

/// <summary>
/// A robot's newest plan, and the area that it has seen against the distance that it has driven while it explored. It
/// is only for those who watch, so it is never stored.
/// </summary>
internal sealed class ExplorationProgress
{
    public const int MaxPoints = 256;

    // In metres. Less is not counted yet, so that the jitter of a robot that stands adds nothing.
    private const double MinMove = 0.1;

    private List<Vector> curve = [];
    private Vector? newest;
    private PlanAnswer? plan;
    private Point3? countedTo;
    private double driven;
    private double spacing = MinMove;

    private bool IsExploring => plan is { Exploration: not null, Done: false };

    public void NoteChange(Robot robot)
    {
        // The jump of a robot that finds itself again was not driven.
        if (!IsExploring || robot.IsLost == true)
        {
            countedTo = null;
            return;
        }
        var position = robot.Slam.Pose.Position;
        countedTo ??= position;
        var moved = (position - countedTo.Value).Length;
        if (moved < MinMove)
            return;
        driven += moved;
        countedTo = position;
    }

    public void NotePlan(PlanAnswer answer, Robot robot)
    {
        plan = answer;
        if (answer.Exploration is not { SeenArea: var area })
            return;
        countedTo ??= robot.Slam.Pose.Position;
        newest = Vector.Of([driven, area]);
        if (curve.Count == 0 || driven - curve[^1].Items[0] >= spacing)
            curve.Add(newest);
        if (curve.Count < MaxPoints)
            return;
        curve = [.. curve.Where((_, at) => at % 2 == 0)];
        spacing = driven / curve.Count;
    }

    public ProgressAnswer Answer()
    {
        var answer = new ProgressAnswer { Coverage = new() { Items = { curve } } };
        if (newest is not null && !newest.Equals(curve[^1]))
            answer.Coverage.Items.Add(newest);
        if (plan?.Exploration is null)
            return answer;
        answer.Goal = plan.Goal;
        answer.Done = plan.Done;
        answer.Exploration = plan.Exploration;
        return answer;
    }
}
