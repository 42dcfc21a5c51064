using System.Runtime.CompilerServices;
using System.Text.Unicode;
using Rub.Math.Inference;
using Rub.Perception.Robots;
using Rub.Perception.Wire;

namespace Rub.Native.Abi;

/// <summary>What every exported function does: an exception that reached its caller would end the process.</summary>
internal static unsafe class Calls
{
    // Text that a long id or line would push beyond this is cut.
    private const int MaxErrorBytes = 8192;

    // It is pinned, and ends with its thread.
    [ThreadStatic]
    private static byte[]? lastError;

    public static byte* LastError => (byte*)Unsafe.AsPointer(ref ErrorBuffer[0]);

    private static byte[] ErrorBuffer => lastError ??= GC.AllocateArray<byte>(MaxErrorBytes, pinned: true);

    public static Status Run(Action call)
    {
        // The solver's working arrays belong to the thread, and are in use.
        if (Callbacks.IsInside)
            return Fail(Status.InvalidArgument, "a factor or an objective must not call Rub");
        Callbacks.ReleaseUnused();
        return RunAnywhere(call);
    }

    /// <summary>For a call that a callback may make too.</summary>
    public static Status RunAnywhere(Action call)
    {
        try
        {
            call();
            return Status.Ok;
        }
        catch (Exception error)
        {
            var status = StatusOf(error);
            return Fail(status, status == Status.InternalError ? error.ToString() : error.Message);
        }
    }

    /// <summary>For a call that gives a new handle.</summary>
    public static Status Give(nint* handle, string name, Func<object> make) =>
        Run(() => Arguments.Required(handle, name) = Handles.Add(make()));

    private static Status StatusOf(Exception error) => error switch
    {
        StatusException known => known.Status,
        ProblemException { Problem.Code: var code } => StatusOf(code),
        UnsolvableException => Status.Unsolvable,
        _ when CallerInput.IsCallersFault(error) => Status.InvalidArgument,
        InvalidDataException or IOException or UnauthorizedAccessException => Status.FileError,
        OutOfMemoryException => Status.OutOfMemory,
        _ => Status.InternalError,
    };

    private static Status StatusOf(string code) => code switch
    {
        _ when code == RefusalCode.Unsolvable.Name => Status.Unsolvable,
        _ when code == RefusalCode.NoWay.Name => Status.NoWay,
        _ when code == RefusalCode.Lost.Name => Status.Lost,
        _ => Status.InvalidArgument,
    };

    private static Status Fail(Status status, string message)
    {
        var buffer = ErrorBuffer;
        Utf8.FromUtf16(message, buffer.AsSpan(..^1), out _, out var length);
        buffer[length] = 0;
        return status;
    }
}
