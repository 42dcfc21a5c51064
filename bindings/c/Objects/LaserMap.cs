using Rub.Native.Abi;
using Rub.Perception;
using Rub.Perception.Formats.Ros;

namespace Rub.Native.Objects;

/// <summary>A <c>rub_map</c>. Its grid is drawn when it is first asked for.</summary>
internal sealed unsafe class LaserMap : IDisposable
{
    private readonly LentMemory memory = new();
    private readonly Lazy<OccupancyMap> drawn;
    private readonly Lazy<RubGrid> lent;

    public LaserMap(SavedMap saved)
    {
        Saved = saved;
        drawn = new(saved.DrawGrid);
        lent = new(Lend);
    }

    public SavedMap Saved { get; }

    public OccupancyMap Drawn => drawn.Value;

    public RubGrid Grid => lent.Value;

    public void Dispose() => memory.Dispose();

    private RubGrid Lend() => new()
    {
        Cells = memory.Lend<byte>(MessageEncoder.CellsOf(Drawn.Grid)),
        Width = (nuint)Drawn.Width,
        Height = (nuint)Drawn.Height,
        OriginX = Drawn.Origin.X,
        OriginY = Drawn.Origin.Y,
        Resolution = Drawn.Resolution,
    };
}
