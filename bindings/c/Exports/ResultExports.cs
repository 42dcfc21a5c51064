using System.Runtime.InteropServices;
using Rub.Native.Abi;
using Rub.Native.Objects;
using static Rub.Native.Abi.Arguments;

namespace Rub.Native.Exports;

/// <summary>Results, errors, and the end of any handle.</summary>
internal static unsafe class ResultExports
{
    [UnmanagedCallersOnly(EntryPoint = "managed_last_error")]
    public static byte* LastError() => Calls.LastError;

    [UnmanagedCallersOnly(EntryPoint = "managed_free")]
    public static Status Free(nint handle) => Calls.RunAnywhere(() => Handles.Free(handle));

    [UnmanagedCallersOnly(EntryPoint = "managed_result_numbers")]
    public static Status Numbers(nint result, byte* path, RubMatrix* numbers) =>
        Calls.Run(() => Required(numbers, "numbers") = ResultOf(result).Numbers(PathOf(path)));

    [UnmanagedCallersOnly(EntryPoint = "managed_result_text")]
    public static Status Text(nint result, byte* path, nint* text) =>
        Calls.Run(() => Required(text, "text") = (nint)ResultOf(result).Text(PathOf(path)));

    [UnmanagedCallersOnly(EntryPoint = "managed_result_count")]
    public static Status Count(nint result, byte* path, nuint* count) =>
        Calls.Run(() => Required(count, "count") = (nuint)ResultOf(result).Count(PathOf(path)));

    [UnmanagedCallersOnly(EntryPoint = "managed_result_json")]
    public static Status Json(nint result, nint* json) =>
        Calls.Run(() => Required(json, "json") = (nint)ResultOf(result).Json());

    private static Result ResultOf(nint result) => Handles.Get<Result>(result, "result");
}
