using Microsoft.Win32.SafeHandles;

namespace Rub.Perception.Formats.Bags;

/// <summary>Temporary files for reading a bag.</summary>
internal static class BagTempFiles
{
    /// <summary>A file without a name, so that none is left behind however the process ends.</summary>
    public static SafeFileHandle Open()
    {
        var path = Path.GetTempFileName();
        var file = File.OpenHandle(path, FileMode.Open, FileAccess.ReadWrite, FileShare.Delete);
        File.Delete(path);
        return file;
    }

    public static InputException Explain(Exception error) =>
        new(
            $"{Path.GetTempPath()}: reading a bag needs a temporary file, which cannot be written here: "
            + $"{error.Message.TrimEnd('.')}; set TMPDIR to a folder that has room");
}
