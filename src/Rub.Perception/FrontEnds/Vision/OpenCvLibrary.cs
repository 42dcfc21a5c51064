using OpenCvSharp;

namespace Rub.Perception.FrontEnds.Vision;

/// <summary>OpenCV's native library, which is loaded only when the first image comes.</summary>
internal static class OpenCvLibrary
{
    private static readonly Lazy<string?> Failure = new(Load);

    /// <summary>Why it cannot be used, and what to install; null if it can.</summary>
    public static string? Missing => Failure.Value;

    /// <exception cref="MissingLibraryException">It cannot be loaded.</exception>
    public static void Require()
    {
        if (Missing is { } advice)
            throw new MissingLibraryException(advice);
    }

    private static string? Load()
    {
        try
        {
            // One image a thread: a pool of OpenCV's own would take the cores from the solver.
            Cv2.SetNumThreads(1);
            Cv2.SetLogLevel(LogLevel.SILENT);
            return null;
        }
        catch (Exception error)
            when (error is TypeInitializationException or DllNotFoundException or OpenCvSharpException)
        {
            return "images need OpenCV, whose native library did not load; it runs on x64 Linux with the system "
                + "package libgtk-3-0 (apt-get install libgtk-3-0; on Fedora, dnf install gtk3)";
        }
    }
}
