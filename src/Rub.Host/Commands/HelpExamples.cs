using System.CommandLine;
using System.CommandLine.Help;
using System.CommandLine.Invocation;

namespace Rub.Host.Commands;

/// <summary>Prints the usual help, and then the command's examples.</summary>
internal sealed class HelpExamples(HelpAction standardHelp) : SynchronousCommandLineAction
{
    /// <summary>Help is given even where a required argument is missing.</summary>
    public override bool ClearsParseErrors => true;

    public static void AddTo(RootCommand root)
    {
        var help = root.Options.OfType<HelpOption>().Single();
        help.Action = new HelpExamples((HelpAction)help.Action!);
    }

    public override int Invoke(ParseResult parseResult)
    {
        var code = standardHelp.Invoke(parseResult);
        var output = parseResult.InvocationConfiguration.Output;
        output.WriteLine("Examples:");
        foreach (var (purpose, line) in Of(parseResult.CommandResult.Command))
        {
            output.WriteLine($"  # {purpose}");
            output.WriteLine($"  {line}");
        }
        return code;
    }

    private static (string Purpose, string Line)[] Of(Command command) => command switch
    {
        RootCommand =>
        [
            ("Simulate a robot; then open out/report.html.", "rub simulate --out out"),
            ("Solve a recorded log. samples/ is in Rub's source.", "rub replay samples/office.mcap --out out"),
            ("See a command's flags and examples.", "rub replay --help"),
        ],
        SimulateCommand =>
        [
            ("Visit twelve targets; then open out/report.html.", "rub simulate --out out"),
            ("Plan among walls.", "rub simulate building --out out"),
            ("Explore a floor plan until the map is done.", "rub simulate building --explore belief --out out"),
            ("Drive a running `rub serve`, and watch its dashboard.",
                "rub simulate --server http://127.0.0.1:5080 --rate 20"),
        ],
        ReplayCommand =>
        [
            ("Solve a graph, doubting its closures. samples/ is in Rub's source.",
                "rub replay samples/loop.g2o --robust gated"),
            ("Draw a floor plan from a ROS bag.", "rub replay samples/office.mcap --out map"),
            ("Find the robot in that map.", "rub replay samples/office.mcap --map map/map.rub"),
        ],
        MergeCommand =>
        [
            ("Make one map of two drives of your own.", "rub merge monday.mcap tuesday.mcap --out map"),
            ("Add a drive to a Nav2 map, which keeps its frame.", "rub merge floor.yaml annex.mcap --out map"),
        ],
        ReproduceCommand =>
        [
            ("Run a short form of an experiment; then open results/report.html.",
                "rub reproduce five-targets --quick --out results"),
            ("Run on a KITTI odometry sequence that you have downloaded.",
                "rub reproduce kitti --data kitti/00 --out results"),
        ],
        ServeCommand =>
        [
            ("Listen on http://127.0.0.1:5080, with the store in ./rub-data.", "rub serve"),
            ("Choose the address and the store's folder.", "rub serve --urls http://127.0.0.1:8080 --data fleet"),
        ],
        RosCommand =>
        [
            ("Map from /scan and /tf, and limit the stored history. It needs Cyclone DDS.",
                "rub ros --history-steps 1000000"),
            ("Find a new robot in a saved map, by another laser.",
                "rub ros --id rover --map map/map.rub --topic scan=/front/scan"),
            ("Work in the map that a fleet shares.", "rub ros --site http://fleet:5080/v1/sites/depot"),
            ("Explore a new floor, with Nav2 to do the driving.", "rub ros --explore --goal-topic goal_pose"),
        ],
        ExportCommand =>
        [
            ("Write every robot of the store in ./rub-data.", "rub export --out fleet.rub"),
            ("Write one robot of another store.", "rub export rover --data fleet --out rover.rub"),
        ],
        ImportCommand =>
        [
            ("Add an archive's robots to the store in ./new-store.", "rub import fleet.rub --data new-store"),
            ("Add an archive's only robot under a new id.", "rub import rover.rub --as rover-copy"),
        ],
        CheckCommand =>
        [
            ("List a bag's topics, problems and health. samples/ is in Rub's source.", "rub check samples/office.mcap"),
            ("Give a graph's counts and problems as JSON.", "rub check samples/loop.g2o --json"),
        ],
        ConvertCommand =>
        [
            ("Write a graph as gzipped g2o. samples/ is in Rub's source.", "rub convert samples/loop.g2o loop.g2o.gz"),
            ("Convert a TORO file of your own.", "rub convert map.graph map.g2o --format toro"),
        ],
        _ => [],
    };
}
