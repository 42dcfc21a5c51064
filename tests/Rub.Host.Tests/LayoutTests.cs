using Rub.Host.Tests.Support;

namespace Rub.Host.Tests;

/// <summary>Holds the rules of docs/architecture.md on the compiled code.</summary>
public class LayoutTests
{
    private const string FrontEnds = "FrontEnds/";

    /// <summary>
    /// Each project's folders, the lowest first; "" is the project's own root. Those joined by + are released together.
    /// </summary>
    [Theory]
    [InlineData("Rub.Math", "Collections Kernels Geometry Factors+Sensors Navigation Inference Reuse Planning")]
    [InlineData(
        "Rub.Perception",
        " Mapping Localizing FrontEnds PathPlanning Robots Sites Merging Timing Formats Persistence Wire"
        + " Evaluation Simulation Runs")]
    [InlineData("Rub.Actors", " Pipeline Scheduling Embedding Wire Storage Fleet")]
    [InlineData("Rub.Host", "Settings Runs Reports Experiments Api Ros Commands")]
    public void A_folder_uses_only_the_folders_below_it(string project, string folders)
    {
        var levels = folders
            .Split(' ')
            .SelectMany((level, height) => level.Split('+').Select(folder => (folder, height)))
            .ToDictionary();

        var uses = TypeUses.All.Where(use => use.User.Project == project && use.Used.Project == project).ToList();

        Assert.NotEmpty(uses);
        AssertNone(uses.Where(use => levels[use.Used.TopFolder] > levels[use.User.TopFolder]));
    }

    [Fact]
    public void No_front_end_names_another()
    {
        var uses = UsesOfFrontEnds().Where(use => IsOfAFrontEnd(use.User)).ToList();

        Assert.NotEmpty(uses);
        AssertNone(uses.Where(use => FrontEndOf(use.User) != FrontEndOf(use.Used)));
    }

    [Fact]
    public void Only_codecs_decoders_and_the_spec_name_a_concrete_front_end()
    {
        var uses = UsesOfFrontEnds().Where(use => !IsOfAFrontEnd(use.User)).ToList();

        Assert.NotEmpty(uses);
        AssertNone(uses.Where(use => !IsCodecOrDecoder(use.User) && use.User.Name != "RobotSpec"));

        static bool IsCodecOrDecoder(SourceType type) =>
            type is { Project: "Rub.Perception", TopFolder: "Persistence" or "Formats" or "Wire" };
    }

    [Fact]
    public void The_solver_does_not_name_the_IMU()
    {
        var uses = TypeUses.All
            .Where(use => use.User is { Project: "Rub.Math", TopFolder: "Inference" or "Reuse" })
            .ToList();
        var files = new[] { "Inference", "Reuse" }.SelectMany(folder => TypeUses.SourceFiles($"Rub.Math/{folder}"));

        Assert.NotEmpty(uses);
        AssertNone(uses.Where(use => use.Used.TopFolder == "Navigation"));
        Assert.All(files, file => Assert.DoesNotMatch("Imu|IMU|[Ii]nertial|[Gg]yro", File.ReadAllText(file)));
    }

    private static IEnumerable<TypeUse> UsesOfFrontEnds() => TypeUses.All.Where(use => IsOfAFrontEnd(use.Used));

    /// <summary>Each folder in FrontEnds is one front end; what they share is in FrontEnds itself.</summary>
    private static bool IsOfAFrontEnd(SourceType type) => type.Folder.StartsWith(FrontEnds, StringComparison.Ordinal);

    private static string FrontEndOf(SourceType type) => type.Folder.Split('/')[1];

    private static void AssertNone(IEnumerable<TypeUse> uses)
    {
        var found = uses.Select(use => $"{use.User.Name} uses {use.Used.Folder}/{use.Used.Name}").ToList();
        Assert.True(found.Count == 0, string.Join('\n', found));
    }
}
