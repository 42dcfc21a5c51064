using System.Runtime.InteropServices;
using Rub.Native.Abi;
using Rub.Native.Objects;
using Rub.Perception;
using Rub.Perception.Wire;
using static Rub.Native.Abi.Arguments;

namespace Rub.Native.Exports;

internal static unsafe class RobotExports
{
    [UnmanagedCallersOnly(EntryPoint = "managed_robot_create")]
    public static Status Create(nint first, byte* settings, nint map, nint* robot) => Calls.Give(robot, "robot", () =>
    {
        var body = new CreateBody();
        var history = new HistoryBody();
        ReadSettings(settings, body, history);
        var saved = Handles.GetOptional<LaserMap>(map, "map")?.Saved;
        return DrivenRobot.Create(Handles.Get<FrameBuilder>(first, "first"), body, history, saved);
    });

    [UnmanagedCallersOnly(EntryPoint = "managed_robot_fork")]
    public static Status Fork(nint robot, nint* fork) => Calls.Give(fork, "fork", () => RobotOf(robot));

    [UnmanagedCallersOnly(EntryPoint = "managed_robot_step")]
    public static Status Step(nint robot, nint frame, nint* next) =>
        Calls.Give(next, "next", () => RobotOf(robot).Step(Handles.Get<FrameBuilder>(frame, "frame")));

    [UnmanagedCallersOnly(EntryPoint = "managed_robot_amend")]
    public static Status Amend(nint robot, nint frame, nint* next) =>
        Calls.Give(next, "next", () => RobotOf(robot).Amend(Handles.Get<FrameBuilder>(frame, "frame")));

    [UnmanagedCallersOnly(EntryPoint = "managed_robot_intend")]
    public static Status Intend(nint robot, RubArray action, RubNoise noise, nint* next) =>
        Calls.Give(next, "next", () =>
        {
            var body = new IntentBody { Action = VectorOf(action, Field.Body["action"]) };
            return RobotOf(robot).Intend(body.With(noise, Field.Body));
        });

    [UnmanagedCallersOnly(EntryPoint = "managed_robot_intend_imu")]
    public static Status IntendImu(nint robot, RubMatrix samples, double* time, nint* next) =>
        Calls.Give(next, "next", () =>
        {
            var body = new IntentBody { Imu = SamplesOf(samples) ?? new() };
            if (time is not null)
                body.Time = Seconds(*time, Field.Body["time"]);
            return RobotOf(robot).Intend(body);
        });

    [UnmanagedCallersOnly(EntryPoint = "managed_robot_plan")]
    public static Status Plan(
        nint robot, RubArray goal, byte* settings, RubObjective* objective, nint* next, nint* plan) => Calls.Run(() =>
    {
        Required(next, "next");
        Required(plan, "plan");
        var field = Field.Body;
        var body = new PlanBody();
        ReadSettings(settings, body);
        if (VectorOf(goal, field["goal"]) is { } position)
        {
            field["goal"].Forbid(body.Goal is not null, "is in the settings too");
            body.Goal = position;
        }
        field["objective"]["cost"].Forbid(objective is not null && objective->Cost is null, "must not be NULL");
        using var own = objective is null ? null : new CustomObjective(*objective);
        var (planned, result) = RobotOf(robot).Plan(body, own);
        *next = Handles.Add(planned);
        *plan = Handles.Add(result);
    });

    [UnmanagedCallersOnly(EntryPoint = "managed_outlook_joint")]
    public static Status OutlookJoint(RubOutlook* outlook, RubMatrix* covariance, double* logDeterminant) =>
        Calls.RunAnywhere(() =>
        {
            var (joint, memory) = CustomObjective.JointOf(outlook);
            if (logDeterminant is not null)
                *logDeterminant = joint.LogDeterminant;
            if (covariance is not null)
                *covariance = memory.Lend(joint.ToArray());
        });

    [UnmanagedCallersOnly(EntryPoint = "managed_robot_review")]
    public static Status Review(nint robot, nint* next) => Calls.Give(next, "next", () =>
    {
        var driven = RobotOf(robot);
        return driven.With(driven.Robot.Review());
    });

    [UnmanagedCallersOnly(EntryPoint = "managed_robot_answer")]
    public static Status Answer(nint robot, RubAnswer* answer) =>
        Calls.Run(() => Required(answer, "answer") = RobotOf(robot).Answer());

    [UnmanagedCallersOnly(EntryPoint = "managed_robot_estimate")]
    public static Status Estimate(nint robot, RubKey key, double* value, nuint* size) => Calls.Run(() =>
    {
        Required(value, "value");
        var numbers = RobotOf(robot).Robot.Estimate(KeyName.Of(key, Field.Body["key"])).ToArray();
        Required(size, "size") = (nuint)numbers.Length;
        numbers.CopyTo(new Span<double>(value, numbers.Length));
    });

    [UnmanagedCallersOnly(EntryPoint = "managed_robot_covariance")]
    public static Status Covariance(nint robot, RubKey* keys, nuint count, nint* result) =>
        Calls.Give(result, "result", () => RobotOf(robot).Robot.Covariance(
            KeyName.AllOf(keys, count, RobotReads.MaxJointVariables, Field.Body["keys"])));

    [UnmanagedCallersOnly(EntryPoint = "managed_robot_status")]
    public static Status ReadStatus(nint robot, nint* result) =>
        Calls.Give(result, "result", () => RobotOf(robot).Status());

    [UnmanagedCallersOnly(EntryPoint = "managed_robot_solve")]
    public static Status Solve(nint robot, nint* result) =>
        Calls.Give(result, "result", () => RobotOf(robot).Robot.Solve());

    [UnmanagedCallersOnly(EntryPoint = "managed_robot_save")]
    public static Status Save(nint robot, byte* path) =>
        Calls.Run(() => RobotFile.Save(RobotOf(robot).Robot, PathOf(path)));

    [UnmanagedCallersOnly(EntryPoint = "managed_robot_load")]
    public static Status Load(byte* path, nint* robot) =>
        Calls.Give(robot, "robot", () => DrivenRobot.Load(PathOf(path)));

    [UnmanagedCallersOnly(EntryPoint = "managed_robot_map")]
    public static Status BuildMap(nint robot, nint* map) => Calls.Give(map, "map", () => new LaserMap(
        RobotOf(robot).Robot.BuildMap() ?? throw Field.Body["robot"].Refuse("has no map, since it has kept no scan")));

    private static DrivenRobot RobotOf(nint robot) => Handles.Get<DrivenRobot>(robot, "robot");
}
