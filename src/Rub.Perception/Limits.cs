namespace Rub.Perception;

/// <summary>
/// Every limit on the size of an input file. Each is far above real use; past it comes a quick refusal.
/// </summary>
internal static class Limits
{
    public const int LineCharacters = 1 << 20;

    /// <summary>Of a file that is read by lines, also after gunzip.</summary>
    public const long FileBytes = 1L << 30;

    /// <summary>Of a file that is read whole, such as a scenario or settings, also after gunzip.</summary>
    public const int DocumentBytes = 16 << 20;

    /// <summary>Of a saved map, also after gunzip.</summary>
    public const int MapBytes = 256 << 20;

    /// <summary>Of a saved robot, also after gunzip.</summary>
    public const int RobotBytes = 1 << 30;

    /// <summary>In bytes: what a saved map, and a saved robot, may take once they have been read.</summary>
    public const long MapMemory = 1L << 30, RobotMemory = 8L << 30;

    /// <summary>Either may take so many bytes of memory, and so many more for each byte of its file.</summary>
    public const long PackedFreeMemory = 64 << 20, PackedExpansion = 500;

    public const int ImageBytes = 64 << 20;

    /// <summary>SIFT needs about 60 bytes for each.</summary>
    public const int ImagePixels = 4_200_000;

    /// <summary>Of a floor plan's image.</summary>
    public const int FloorPlanCells = 1 << 26, FloorPlanBytes = 256 << 20;

    /// <summary>Poses and landmarks in one log.</summary>
    public const int Variables = 10_000_000;

    /// <summary>Of one scan.</summary>
    public const int Beams = 20_000;

    /// <summary>Of one robot.</summary>
    public const int Lasers = 8;

    /// <summary>Of a bag's message that Rub reads. Others, such as images, may have any size.</summary>
    public const int MessageBytes = 1 << 20;

    /// <summary>Of a bag: its topics, the connections of one file, and the links of one tf tree.</summary>
    public const int Topics = 10_000, Channels = 1_000_000, Frames = 2000;

    /// <summary>Of an id, in a log or a request.</summary>
    public const int IdCharacters = 128;

    /// <summary>Of one step.</summary>
    public const int ImuSamples = 20_000;

    /// <summary>Of a position in a log of scans, or a sensor folder.</summary>
    public const double Metres = 1e9;

    /// <summary>Of a file of JSON or HOCON.</summary>
    public const int JsonDepth = 64;

    /// <summary>Reading a log stops at this many errors.</summary>
    public const int Errors = 1000;
}
