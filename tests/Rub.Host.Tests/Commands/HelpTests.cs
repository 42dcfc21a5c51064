using Rub.Host.Commands;
using Rub.Host.Tests.Support;

namespace Rub.Host.Tests.Commands;

public sealed class HelpTests
{
    /// <summary>Every command, and "" for rub itself.</summary>
    public static TheoryData<string> Names =>
        ["", .. CommandLine.Parse([]).RootCommandResult.Command.Subcommands.Select(command => command.Name)];

    [Theory]
    [MemberData(nameof(Names))]
    public async Task Help_ends_with_examples_of_its_command_that_parse(string name)
    {
        var help = await Cli.RunAsync(Words($"{name} --help"));

        Assert.Equal((0, ""), (help.Code, help.Error));
        Assert.Contains("Usage:", help.Output);
        var examples = help.Output.Split('\n', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries)
            .SkipWhile(line => line != "Examples:").Skip(1).Where(line => !line.StartsWith('#')).ToList();
        Assert.NotEmpty(examples);
        Assert.All(examples, example =>
        {
            Assert.StartsWith($"rub {name}", example);
            Assert.Empty(CommandLine.Parse(Words(example)[1..]).Errors);
        });
    }

    [Fact]
    public async Task The_help_of_serve_shows_each_default_that_is_not_empty()
    {
        var lines = (await Cli.RunAsync("serve", "--help")).Output.Split('\n', StringSplitOptions.TrimEntries);

        Assert.EndsWith("[default: http://127.0.0.1:5080]", LineOf("--urls"));
        Assert.EndsWith("[default: 10m]", LineOf("--passivate-after"));
        Assert.DoesNotContain("default", LineOf("--postgres"));

        string LineOf(string flag) => lines.Single(line => line.StartsWith($"{flag} ", StringComparison.Ordinal));
    }

    private static string[] Words(string line) => line.Split(' ', StringSplitOptions.RemoveEmptyEntries);
}
