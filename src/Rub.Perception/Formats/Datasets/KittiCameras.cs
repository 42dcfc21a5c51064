namespace Rub.Perception.Formats.Datasets;

/// <summary>One of KITTI's two stereo pairs. Camera N has the folder image_N and the projection PN.</summary>
internal sealed record KittiCameras(int Left, int Right)
{
    private static readonly KittiCameras Grey = new(0, 1), Colour = new(2, 3);

    /// <summary>The grey pair, unless the sequence has only the colour one.</summary>
    public static KittiCameras In(string sequence) => !Grey.HasLeft(sequence) && Colour.HasLeft(sequence) ? Colour : Grey;

    public static string FolderOf(string sequence, int camera) => Path.Join(sequence, $"image_{camera}");

    public bool HasLeft(string sequence) => Directory.Exists(FolderOf(sequence, Left));

    public bool HasRight(string sequence) => Directory.Exists(FolderOf(sequence, Right));
}
