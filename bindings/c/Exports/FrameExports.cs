using System.Runtime.InteropServices;
using Rub.Native.Abi;
using Rub.Native.Objects;
using Rub.Perception.Wire;
using static Rub.Native.Abi.Arguments;

namespace Rub.Native.Exports;

internal static unsafe class FrameExports
{
    private const int PathColumns = 4, MaxObservations = 1_000_000;

    [UnmanagedCallersOnly(EntryPoint = "managed_frame_create")]
    public static Status Create(nint* frame) => Calls.Give(frame, "frame", () => new FrameBuilder());

    [UnmanagedCallersOnly(EntryPoint = "managed_frame_set_pose")]
    public static Status SetPose(nint frame, RubArray pose, RubNoise noise) => Edit(frame, builder =>
    {
        var field = Field.Body["pose"];
        var start = new CreateBody { Pose = VectorOf(pose, field) ?? throw field.Missing() };
        builder.Start = start.With(noise, Field.Body);
    });

    [UnmanagedCallersOnly(EntryPoint = "managed_frame_set_motion")]
    public static Status SetMotion(nint frame, RubArray delta, RubNoise noise) => Edit(frame, builder =>
    {
        var field = Field.Body["motion"];
        builder.Step.Motion = new MotionBody { Delta = VectorOf(delta, field["delta"]) }.With(noise, field);
    });

    [UnmanagedCallersOnly(EntryPoint = "managed_frame_set_time")]
    public static Status SetTime(nint frame, double seconds) =>
        Edit(frame, builder => builder.Step.Time = Seconds(seconds, Field.Body["time"]));

    [UnmanagedCallersOnly(EntryPoint = "managed_frame_set_resume")]
    public static Status SetResume(nint frame, RubArray pose) =>
        Edit(frame, builder => builder.Step.Resume = new() { Pose = VectorOf(pose, Field.Body["resume"]["pose"]) });

    [UnmanagedCallersOnly(EntryPoint = "managed_frame_set_odometry_path")]
    public static Status SetOdometryPath(nint frame, RubMatrix path) => Edit(frame, builder =>
        builder.Step.OdometryPath = RowsOf(path, Field.Body["odometryPath"], PathColumns, ScanCodec.MaxPathPoses));

    [UnmanagedCallersOnly(EntryPoint = "managed_frame_add_imu")]
    public static Status AddImu(nint frame, RubMatrix samples) => Edit(frame, builder =>
    {
        if (SamplesOf(samples) is { } rows)
            (builder.Step.Imu ??= new()).Items.Add(rows.Items);
    });

    [UnmanagedCallersOnly(EntryPoint = "managed_frame_add_observations")]
    public static Status AddObservations(nint frame, RubObservation* observations, nuint count) =>
        Edit(frame, builder => builder.Add(Items(observations, count, MaxObservations, Field.Body["observations"])));

    [UnmanagedCallersOnly(EntryPoint = "managed_frame_add_scan")]
    public static Status AddScan(nint frame, RubScan* scan) =>
        Edit(frame, builder => builder.Add(Required(scan, "scan")));

    [UnmanagedCallersOnly(EntryPoint = "managed_frame_add_variable")]
    public static Status AddVariable(nint frame, RubVariable* variable) =>
        Edit(frame, builder => builder.Own.Add(Required(variable, "variable")));

    [UnmanagedCallersOnly(EntryPoint = "managed_frame_add_factor")]
    public static Status AddFactor(nint frame, RubFactor* factor) =>
        Edit(frame, builder => builder.Own.Add(Required(factor, "factor")));

    [UnmanagedCallersOnly(EntryPoint = "managed_frame_add_retraction")]
    public static Status AddRetraction(nint frame, byte* id) => Edit(frame, builder =>
        builder.Retract.Add(new() { Text = RequiredText(id, Field.Body["retract"][builder.Retract.Count]) }));

    [UnmanagedCallersOnly(EntryPoint = "managed_frame_set_retain")]
    public static Status SetRetain(nint frame, byte* retain) =>
        Edit(frame, builder => builder.Retain = new() { Text = RequiredText(retain, Field.Body["retain"]) });

    private static Status Edit(nint frame, Action<FrameBuilder> edit) =>
        Calls.Run(() => edit(Handles.Get<FrameBuilder>(frame, "frame")));
}
