using System.CommandLine;
using System.IO.Compression;
using Rub.Host.Reports;
using Rub.Perception;
using Rub.Perception.Formats.Writers;

namespace Rub.Host.Commands;

internal sealed class ConvertCommand : Command
{
    private const string StandardOutput = "-";

    private readonly LogFlags source = new("IN");
    private readonly Argument<string> target =
        new("OUT") { Description = "The g2o file to write; gzipped if it ends in .gz; - for standard output." };

    public ConvertCommand()
        : base("convert", "Write a TORO, iSAM, GTSAM or g2o file as plain g2o, without solving it.")
    {
        source.AddTo(this);
        Arguments.Add(target);
        SetAction(RunAsync);
    }

    private static void Save(string path, string input, Action<TextWriter> write, CancellationToken cancellation)
    {
        var name = Path.GetFileName(path);
        if (!OutputFolder.CanNameFile(path))
            throw new InputException(
                $"'{path}' is not a file's name; name the g2o file to write, or - for standard output");
        var parent = Path.GetDirectoryName(path);
        using var folder = OutputFolder.Open(string.IsNullOrEmpty(parent) ? "." : parent, [name], cancellation);
        folder.RefuseToReplace([name], input);
        if (name.EndsWith(".gz", StringComparison.OrdinalIgnoreCase))
            folder.WriteBytes(name, file =>
            {
                using var writer = new StreamWriter(new GZipStream(file, CompressionLevel.Optimal, leaveOpen: true));
                write(writer);
            });
        else
            folder.Write(name, write);
        folder.Commit();
    }

    private async Task RunAsync(ParseResult parsed, CancellationToken cancellation)
    {
        var from = source.Path(parsed);
        var to = parsed.GetRequiredValue(target);
        var log = await source.ReadAsync(parsed, source.Options(parsed) with { KeepVertices = true }, cancellation);
        if (log.Vertices is not { } vertices || !log.Factors().All(G2oWriter.CanExpress))
            throw new InputException(
                $"{from}: g2o has no record for scans, images, stereo, ranges or an IMU; replay the log as it is");
        var map = new SlamMap(
            log.Space,
            [.. log.Steps.Select(step => (step.Id, step.Time))],
            SlamMap.Numbered(log.LandmarkIds),
            vertices);
        if (to == StandardOutput)
            G2oWriter.Write(parsed.InvocationConfiguration.Output, map, log.Factors());
        else
            Save(to, from, writer => G2oWriter.Write(writer, map, log.Factors()), cancellation);
    }
}
