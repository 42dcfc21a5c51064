using Google.Protobuf.Collections;

namespace Rub.Perception.Wire;

/// <summary>A body that may hold a step's scans.</summary>
internal interface IHasScans
{
    ScanBody? Scan { get; set; }

    RepeatedField<ScanBody> Scans { get; }

    Rows? OdometryPath { get; set; }
}

internal sealed partial class CreateBody : IHasScans
{
    public bool HasAnyScan => Scan is not null || Scans.Count > 0;
}

internal sealed partial class StepBody : IHasScans
{
    public bool HasAnyScan => Scan is not null || Scans.Count > 0;
}
