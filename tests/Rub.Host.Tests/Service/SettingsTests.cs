using System.Text;
using Rub.Actors;
using Rub.Host.Settings;
using Rub.Perception;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Service;

/// <summary>Settings are only read here: nothing listens.</summary>
public sealed class SettingsTests : IDisposable
{
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public void A_flag_wins_over_the_environment_and_that_over_the_file()
    {
        var file = Path.Join(folder.Path, "rub.conf");
        File.WriteAllText(
            file,
            "rub.serve {\r\n max-robots = 1\r\n max-horizon = 1\r\n data = \"dä\"\r\n allowed-hosts = [a, b]\r\n}",
            Encoding.Unicode);

        var settings = ServeSettings.Read(file, setting => setting.Key == "max-robots" ? "3" : null,
            name => name is "RUB_MAX_ROBOTS" or "RUB_MAX_HORIZON" ? "2" : null);

        var fleet = new FleetSettings(settings.Root);
        Assert.Equal((3, 2, "dä", "http://127.0.0.1:5080"),
            (fleet.MaxRobots, fleet.MaxHorizon, settings[Setting.Data], settings[Setting.Urls]));
        Assert.Equal(["a", "b"], settings.AllowedHosts);
    }

    [Fact]
    public void A_copy_of_an_older_versions_file_still_names_a_dispatcher_that_exists()
    {
        const string Key = "rub.compute-dispatcher.type";
        var file = Path.Join(folder.Path, "rub.conf");
        File.WriteAllText(file, $"{Key} = \"Rub.Actors.Robot.RelayDispatcherConfigurator, Rub.Actors\"");

        var settings = RubConfig.Resolve(ServeSettings.Read(file, _ => null, _ => null).Root);

        Assert.NotNull(Type.GetType(settings.GetString(Key)));
    }

    [Theory]
    [InlineData("http://0.0.0.0:5080")]
    [InlineData("http://*:5080")]
    [InlineData("http://[::]:5080")]
    [InlineData("http://127.0.0.1:5080,http://rub.example:5080")]
    [InlineData("http://localhost.example:5080")]
    public void An_address_beyond_loopback_needs_a_key(string urls)
    {
        Assert.Contains(
            "RUB_API_KEY", Assert.Throws<InputException>(() => Read(("RUB_URLS", urls), ("RUB_API_KEY", " "))).Message);
        Assert.Equal("k", Read(("RUB_URLS", urls), ("RUB_API_KEY", "k\n")).ApiKey);
    }

    [Theory]
    [InlineData("RUB_URLS", "http://127.0.0.1:5o80", "not an address")]
    [InlineData("RUB_URLS", "127.0.0.1:5080", "not an address")]
    [InlineData("RUB_MAX_ROBOTS", "0", "RUB_MAX_ROBOTS takes a whole number")]
    [InlineData("RUB_PASSIVATE_AFTER", "10", "RUB_PASSIVATE_AFTER takes a time")]
    public void A_bad_value_is_named(string name, string value, string message) =>
        Assert.Contains(message, Assert.Throws<InputException>(() => Read((name, value))).Message);

    [Theory]
    [InlineData("rub.serve.max-robot = 5", "rub.serve.max-robot is not a setting")]
    [InlineData("max-robots = 5", "max-robots is not a setting")]
    [InlineData("rub.serve.api-key = \"secret-ü\"", "api-key takes printable ASCII")]
    [InlineData("rub.serve { api-key = \"secret", "not HOCON")]
    [InlineData("rub.serve { max-robots = 5", "not HOCON")]
    [InlineData("rub.serve { max-robots = 5 } }\nrub.serve.max-horizon = 2", "not HOCON")]
    [InlineData("# As JSON\n{ \"rub\": { \"serve\": { \"max-robots\": 0 } } }", "max-robots takes a whole number")]
    public void A_bad_file_is_named_and_its_key_is_not_quoted(string text, string message)
    {
        var file = Path.Join(folder.Path, "rub.conf");
        File.WriteAllText(file, text);

        var error = Assert.Throws<InputException>(() => ServeSettings.Read(file, _ => null, _ => null)).Message;

        Assert.StartsWith(file, error);
        Assert.Contains(message, error);
        Assert.DoesNotContain("secret", error);
    }

    private static ServeSettings Read(params (string Name, string Value)[] environment) =>
        ServeSettings.Read(
            null, _ => null, name => environment.FirstOrDefault(variable => variable.Name == name).Value);
}
