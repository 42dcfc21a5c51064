namespace Rub.Perception.Formats.Datasets;

/// <summary>
/// One of a KITTI sequence's two stereo pairs. Camera N has the folder image_N and the projection PN.
/// </summary>
internal sealed record KittiCameras(string Sequence, int Left, int Right)
{
    public string LeftFolder => FolderOf(Left);

    public string RightFolder => FolderOf(Right);

    public bool HasLeft => Directory.Exists(LeftFolder);

    public bool HasRight => Directory.Exists(RightFolder);

    /// <summary>The grey pair, unless the sequence has only the colour one.</summary>
    public static KittiCameras In(string sequence)
    {
        KittiCameras grey = new(sequence, 0, 1), colour = new(sequence, 2, 3);
        return !grey.HasLeft && colour.HasLeft ? colour : grey;
    }

    private string FolderOf(int camera) => Path.Join(Sequence, $"image_{camera}");
}
