using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse.Marginalization;
using Rub.Native.Abi;
using Rub.Perception;
using Rub.Perception.Robots;
using Rub.Perception.Wire;

namespace Rub.Native.Objects;

/// <summary>What a caller reads of a robot.</summary>
internal static class RobotReads
{
    /// <summary>Each takes a column as long as its path through the tree.</summary>
    public const int MaxJointVariables = 256;

    public static RubAnswer Answer(this DrivenRobot driven)
    {
        var robot = driven.Robot;
        var update = driven.Update;
        var answer = new RubAnswer
        {
            Step = robot.Slam.Step,
            Settled = update.Settled ? 1 : 0,
            Lost = robot.IsLost == true ? 1 : 0,
            Rejected = driven.Rejected,
            Cache = (int)update.Cache,
            Kept = update.Kept,
            Removed = update.Removed,
            Added = update.Added,
            UpdateMs = update.Milliseconds,
            ImuGap = driven.ImuGap,
        };
        answer.PoseSize = Copy(robot.Slam.Pose.ToArray(), answer.Pose);
        answer.Dimension = Copy(driven.Covariance, answer.Covariance);
        answer.VelocitySize = Copy(robot.Velocity?.ToArray(), answer.Velocity);
        Copy(robot.VelocityCovariance ?? new double[0, 0], answer.VelocityCovariance);
        answer.BiasSize = Copy(robot.Bias?.ToArray(), answer.Bias);
        answer.GeodeticSize = Copy(robot.Geodetic?.ToArray(), answer.Geodetic);
        return answer;
    }

    public static Result Status(this DrivenRobot driven)
    {
        var robot = driven.Robot;
        var status = StatusAnswer.Of(robot, BeliefSize.Of(robot.Slam.Belief));
        status.Pose = Vector.Of(robot.Slam.Pose);
        status.Covariance = Rows.Of(driven.Covariance);
        status.Settled = driven.Update.Settled;
        if (robot.IsLost is { } isLost)
            status.Lost = isLost;
        return new(status);
    }

    /// <summary>A pose that has left the belief follows one that stayed.</summary>
    public static Value Estimate(this Robot robot, KeyName name)
    {
        if (name.Kind == KeyKind.Pose && robot.Slam.PoseAt(name.Index) is { } pose)
            return pose;
        return robot.Slam.Belief.Estimate(name.In(robot, Field.Body["key"]));
    }

    public static Result Covariance(this Robot robot, KeyName[] names)
    {
        var field = Field.Body["keys"];
        Key[] keys = [.. names.Select((name, at) => name.In(robot, field[at]))];
        field.Forbid(keys.Distinct().Count() < keys.Length, "name one variable twice");
        return new Result("{}"u8.ToArray()).With("covariance", robot.Slam.Belief.Covariance(keys));
    }

    public static Result Solve(this Robot robot)
    {
        var slam = robot.Slam;
        var solved = SolvedMap.Of(slam);
        var landmarks =
            from entry in robot.Perception.Landmarks.All
            let key = Key.Landmark(slam.Space, entry.Key)
            where solved.Values.ContainsKey(key)
            select new LandmarkAnswer { Id = entry.Value, Position = Vector.Of(solved.Values[key]) };
        var poses =
            from entry in slam.WithMarginalized(solved.Values)
            where entry.Key.IsPose
            orderby entry.Key.Index
            select ((double)entry.Key.Index, entry.Value);
        var answer = new SolutionAnswer
        {
            Step = slam.Step,
            Settled = solved.Settled,
            Landmarks = { landmarks },
            Rejected = { RejectedDocument.Of(robot, solved).Rejected },
        };
        return new Result(answer).WithTrajectory([.. poses]);
    }

    /// <summary>With the rows of <c>trajectory.tum</c>.</summary>
    public static Result WithTrajectory(this Result result, (double Stamp, Value Pose)[] poses)
    {
        var table = new double[poses.Length, 1 + Arguments.MaxValueSize];
        foreach (var (row, (stamp, pose)) in poses.Index())
        {
            table[row, 0] = stamp;
            var numbers = ((Value)pose.ToPose3()).ToArray();
            for (var column = 0; column < numbers.Length; column++)
                table[row, 1 + column] = numbers[column];
        }
        return result.With("trajectory", table);
    }

    /// <returns>How many there are.</returns>
    private static int Copy(double[]? numbers, Span<double> target)
    {
        numbers?.CopyTo(target);
        return numbers?.Length ?? 0;
    }

    /// <returns>Its rows.</returns>
    private static int Copy(double[,] matrix, Span<double> target)
    {
        var next = 0;
        foreach (var entry in matrix)
            target[next++] = entry;
        return matrix.GetLength(0);
    }
}
