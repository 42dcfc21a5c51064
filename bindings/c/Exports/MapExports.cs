using System.Runtime.InteropServices;
using Rub.Native.Abi;
using Rub.Native.Objects;
using Rub.Perception;
using static Rub.Native.Abi.Arguments;

namespace Rub.Native.Exports;

internal static unsafe class MapExports
{
    [UnmanagedCallersOnly(EntryPoint = "managed_map_load")]
    public static Status Load(byte* path, nint* map) =>
        Calls.Give(map, "map", () => new LaserMap(MapFile.Load(PathOf(path))));

    [UnmanagedCallersOnly(EntryPoint = "managed_map_save")]
    public static Status Save(nint map, byte* path) => Calls.Run(() => MapFile.Save(MapOf(map).Saved, PathOf(path)));

    [UnmanagedCallersOnly(EntryPoint = "managed_map_grid")]
    public static Status Grid(nint map, RubGrid* grid) => Calls.Run(() => Required(grid, "grid") = MapOf(map).Grid);

    [UnmanagedCallersOnly(EntryPoint = "managed_map_save_grid")]
    public static Status SaveGrid(nint map, byte* folder) =>
        Calls.Run(() => MapFile.SaveGrid(MapOf(map).Drawn, PathOf(folder)));

    private static LaserMap MapOf(nint map) => Handles.Get<LaserMap>(map, "map");
}
