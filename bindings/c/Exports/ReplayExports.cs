using System.Runtime.InteropServices;
using Rub.Native.Abi;
using Rub.Native.Objects;
using Rub.Perception;
using Rub.Perception.Wire;
using static Rub.Native.Abi.Arguments;

namespace Rub.Native.Exports;

/// <summary>What cannot be used here is the log's fault, and so an error of the file.</summary>
internal static unsafe class ReplayExports
{
    [UnmanagedCallersOnly(EntryPoint = "managed_replay_open")]
    public static Status Open(byte* path, byte* settings, nint map, nint* replay) => Calls.Give(replay, "replay", () =>
    {
        var body = new ReplayBody();
        ReadSettings(settings, body);
        var saved = Handles.GetOptional<LaserMap>(map, "map")?.Saved;
        return InputException.ForCaller(() => ReplayDecoder.Decode(PathOf(path), body, saved));
    });

    [UnmanagedCallersOnly(EntryPoint = "managed_replay_advance")]
    public static Status Advance(nint replay, double seconds, nuint* played, nint* robot) => Calls.Run(() =>
    {
        var playing = ReplayOf(replay);
        Field.Body["seconds"].Number(seconds, 0, double.PositiveInfinity);
        Required(played, "played") = (nuint)InputException.ForCaller(() => playing.Advance(seconds));
        if (robot is not null)
            *robot = Handles.Add(playing.Robot);
    });

    [UnmanagedCallersOnly(EntryPoint = "managed_replay_finish")]
    public static Status Finish(nint replay, nint* robot, nint* result) => Calls.Give(result, "result", () =>
    {
        var finished = InputException.ForCaller(ReplayOf(replay).Finish);
        if (robot is not null)
            *robot = Handles.Add(finished.Robot);
        return finished.Result;
    });

    private static Replay ReplayOf(nint replay) => Handles.Get<Replay>(replay, "replay");
}
