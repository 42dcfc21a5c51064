using System.Text.Json.Nodes;
using Rub.Host.Commands;
using Rub.Host.Tests.Support;
using Rub.Perception;
using Rub.Perception.Formats;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Vision;

public sealed class ImageReplayTests : IDisposable
{
    private readonly TempFolder folder = new();

    private string Poses => folder["poses.txt"];

    public void Dispose() => folder.Dispose();

    [SkippableFact]
    public async Task A_stereo_pair_finds_its_path_without_odometry()
    {
        RenderedDrive.Write(folder, stereo: true);
        var run = await Cli.JsonAsync("replay", folder.Path, "--groundtruth", Poses, "--verify", "3");
        Assert.InRange((double)run["error"]["rmse"], 0, 0.02);
        Assert.InRange((double)run["verify"]["maxMeanDiff"], 0, 1e-6);
        Assert.True((int)run["reuse"]["kept"] > (int)run["reuse"]["removed"] / 2);
    }

    [SkippableTheory]
    [InlineData("P0: ", "P1: ", "P2: ", "P3: ")]
    [InlineData("", "", "", "")]
    public void Colour_folders_take_their_camera_from_p2_and_p3(params string[] labels)
    {
        folder.Write("image_2/000000.png", RenderedDrive.Image(0));
        folder.Write("image_3/000000.png", RenderedDrive.Image(0, right: true));
        // The colour cameras are at x = −0.1 and 0.3, and the right one is 0.01 m back.
        folder.Write("calib.txt", $"""
            {labels[0]}250 0 190 0 0 250 110 0 0 0 1 0
            {labels[1]}250 0 190 -200 0 250 110 0 0 0 1 0
            {labels[2]}300 0 200 30 0 300 120 0 0 0 1 0
            {labels[3]}300 0 200 -88 0 300 120 1.2 0 0 1 0.01
            """);

        var camera = LogReader.Read(folder.Path, new() { Images = new() }).Steps[0].Frame.Extracted().Image.Camera;

        Assert.Equal((300, 200, 120), (camera.Fx, camera.Cx, camera.Cy));
        Assert.Equal(0.4, camera.Baseline, 1e-12);
    }

    [SkippableFact]
    public async Task One_camera_more_than_halves_the_error_of_its_odometry_whatever_the_method()
    {
        RenderedDrive.Write(folder, stereo: false);
        Task<JsonObject> Run(string method, string seed) => Cli.JsonAsync(
            "replay", folder.Path, "--odometry", Poses, "--odometry-noise", "0.002,3", "--seed", seed,
            "--groundtruth", Poses, "--method", method);
        JsonObject auto = await Run("auto", "1"), standard = await Run("isam2", "1"), other = await Run("auto", "2");
        Assert.All(
            [auto, other],
            run => Assert.InRange((double)run["error"]["rmse"], 0, (double)run["odometryError"]["rmse"] / 2));
        Assert.Equal((double)auto["error"]["rmse"], (double)standard["error"]["rmse"], 1e-3);
        Assert.NotEqual((double)auto["odometryError"]["rmse"], (double)other["odometryError"]["rmse"]);
    }

    [SkippableFact]
    public async Task Tracking_picks_up_after_a_frame_that_shows_nothing()
    {
        RenderedDrive.Write(folder, stereo: true);
        folder.Write("image_0/000005.png", RenderedDrive.Blank());
        var run = await Cli.JsonAsync("replay", folder.Path, "--groundtruth", Poses);
        Assert.InRange((double)run["error"]["rmse"], 0, 0.1);
    }

    [SkippableTheory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_camera_that_stands_still_stays_where_it_is(bool stereo)
    {
        RenderedDrive.Write(folder, stereo);
        for (var frame = 1; frame < 5; frame++)
            for (var camera = 0; camera < (stereo ? 2 : 1); camera++)
                folder.Write($"image_{camera}/{frame:D6}.png", RenderedDrive.Image(0, camera == 1));
        folder.Write(
            "poses.txt", string.Join('\n', Enumerable.Repeat("1 0 0 0 0 1 0 0 0 0 1 0", RenderedDrive.Frames)));
        var run = await Cli.JsonAsync(["replay", folder.Path, "--steps", "5", "--groundtruth", Poses, .. stereo
            ? Array.Empty<string>()
            : ["--odometry", Poses]]);
        Assert.InRange((double)run["error"]["max"], 0, 1e-3);
        Assert.Equal(stereo, (int)run["landmarks"] > 0);
    }

    [SkippableTheory]
    [InlineData("image_0/000004.png", null, "image_0/000004.png: this frame is missing")]
    [InlineData("image_1/000011.png", null, "image_1/000011.png: this frame is missing")]
    [InlineData("image_0/000011.png", null, "image_0/000011.png: this frame is missing")]
    [InlineData("image_1/000001.png", "text", "image_1/000001.png: is not a PNG or JPEG image")]
    [InlineData("image_0/000001.png", "half", "image_0/000001.png: is corrupt or cut off")]
    [InlineData("image_0/000001.png", "scrambled", "image_0/000001.png: is corrupt or cut off")]
    [InlineData("image_0/000001.png", "huge", "image_0/000001.png: has 16777616 by 240 pixels")]
    [InlineData("image_1/000001.png", "narrow", "image_1/000001.png: its size is not that of")]
    [InlineData("calib.txt", null, "calib.txt: no such file")]
    [InlineData("calib.txt", "718 718 0 607 185 0.5", "calib.txt:1: expected 12 fields")]
    [InlineData("calib.txt", "P0: 300 0 200 0 0 300 120 0 0 0 1 0", "calib.txt: has no P1")]
    [InlineData(
        "calib.txt",
        "1 0 0 0 0 1 0 0 0 0 1 0\n1 0 0 0 0 1 0 0 0 0 1 0",
        "calib.txt:2: P1's fourth number must be negative")]
    [InlineData("calib.txt", "P0: 300 0 0 0 0 300 0 0 200 120 1 0", "calib.txt:1: P0 is not a projection")]
    [InlineData("calib.txt", "700 0 600 0 0 700 180 0 0 0 1 0\n700 0 600 -300 0 700 180 0 0 0 1 0",
        "the calibration's centre (600, 180) is outside")]
    [InlineData("times.txt", "0\n1", "times.txt: has 2 rows for the frames 0 to 11")]
    public async Task A_fault_in_the_folder_is_named(string file, string? content, string expected)
    {
        RenderedDrive.Write(folder, stereo: true);
        var image = RenderedDrive.Image(1);
        if (content is null)
            File.Delete(folder[file]);
        else
            folder.Write(file, content switch
            {
                "half" => image[..(image.Length / 2)],
                "scrambled" => [.. image[..100], .. new byte[500], .. image[600..]],
                "huge" => [.. image[..16], 1, .. image[17..]],
                "narrow" => RenderedDrive.Blank(width: 300),
                _ => System.Text.Encoding.UTF8.GetBytes(content),
            });
        var run = await Cli.RunAsync("replay", folder.Path);
        Assert.Equal(CommandLine.BadInput, run.Code);
        Assert.Contains(expected, run.Error);
        if (content is "text" or "half" or "scrambled" or "huge")
            Assert.Contains(expected, (await Cli.RunAsync("check", folder.Path)).Error);
    }

    [SkippableFact]
    public void Odometry_at_another_rate_is_matched_to_the_frames_by_its_times()
    {
        RenderedDrive.Write(folder, stereo: false);
        folder.Write(
            "times.txt", string.Join('\n', Enumerable.Range(0, RenderedDrive.Frames).Select(frame => $"{frame}.03")));
        string Rows(int count) =>
            string.Join('\n', Enumerable.Range(0, count).Select(row => $"{row / 10.0} 0 0 {row / 5.0} 0 0 0 1"));
        SlamLog Read(string rows) =>
            LogReader.Read(folder.Path, new() { Images = new() { Odometry = folder.Write("odometry", rows) } });

        Assert.All(Read(Rows(200)).Steps.Skip(1), step => Assert.Equal(2, step.Frame.Odometry.Delta.Position.Z, 1e-9));
        Assert.Contains("has no pose for frame 5", Assert.Throws<InputException>(() => Read(Rows(50))).Message);
    }

    [SkippableTheory]
    [InlineData("add --odometry FILE with a pose for each frame")]
    [InlineData("has nothing to add noise to", "--odometry-noise", "0.1,1")]
    [InlineData("such as 0.05,2", "--odometry-noise", "0.1")]
    public async Task One_camera_never_reads_the_true_poses_unasked(string expected, params string[] flags)
    {
        RenderedDrive.Write(folder, stereo: false);
        var run = await Cli.RunAsync(["replay", folder.Path, .. flags]);
        Assert.Equal(CommandLine.BadInput, run.Code);
        Assert.Contains(expected, run.Error);
    }

    [SkippableFact]
    public async Task The_kitti_experiment_gives_one_path_by_every_method()
    {
        RenderedDrive.Write(folder, stereo: true);
        var run = await Cli.JsonAsync("reproduce", "kitti", "--data", folder.Path, "--out", folder["out"]);
        Assert.Equal(
            ["auto", "otm-oo", "otm-oo-no-lift", "isam2", "isam2-qr"],
            run["updateMs"].AsObject().Select(method => method.Key));
        Assert.InRange((double)run["maxPoseDiff"], 0, 1e-3);
        Assert.InRange((double)run["keptShare"], 0.3, 1);
        Assert.InRange((int)run["landmarks"], 50, int.MaxValue);
        Assert.Contains("Update time saved", await File.ReadAllTextAsync(folder["out/report.html"]));
    }
}
