using System.CommandLine;
using Rub.Host.Settings;
using Rub.Perception;

namespace Rub.Host.Commands;

/// <summary>The flags of some of the service's settings, and --config.</summary>
internal sealed class SettingFlags(IEnumerable<Setting> settings)
{
    private const string ConfigVariable = "RUB_CONFIG";

    private readonly Option<string?> config =
        new("--config") { Description = "A HOCON file of settings.", HelpName = "FILE" };

    private readonly Dictionary<Setting, Option<string?>> flags =
        settings.Where(setting => !setting.IsSecret).ToDictionary(setting => setting, FlagOf);

    public void AddTo(Command command)
    {
        foreach (var option in flags.Values.Append(config))
            command.Options.Add(option);
    }

    /// <exception cref="InputException">A setting cannot be used.</exception>
    public ServeSettings Read(ParseResult parsed)
    {
        var given = flags.ToDictionary(flag => flag.Key, flag => Typed(parsed, flag.Value));
        if (given[Setting.Postgres] is "")
            throw new InputException("--postgres is empty; give a connection, or leave the flag out to use SQLite");
        if (given[Setting.Data] is not null && given[Setting.Postgres] is not null)
            throw new InputException("--data and --postgres name two stores; give one");
        // The flag --data wins over a database in the environment or in the file.
        if (given[Setting.Data] is not null)
            given[Setting.Postgres] = "";
        // A command that does not listen is not held to the rules for the address.
        given.TryAdd(Setting.Urls, "http://127.0.0.1:0");
        return ServeSettings.Read(ConfigFile(parsed), given.GetValueOrDefault, Environment.GetEnvironmentVariable);
    }

    private static Option<string?> FlagOf(Setting setting) => new(setting.Flag)
    {
        Description = setting.Description,
        HelpName = setting.HelpName,
        DefaultValueFactory = _ => setting.Default,
    };

    /// <summary>A flag's default is only for the help: the environment and the file win over it.</summary>
    private static string? Typed(ParseResult parsed, Option<string?> flag) =>
        parsed.GetResult(flag) is { Implicit: false } ? parsed.GetValue(flag) : null;

    private string? ConfigFile(ParseResult parsed)
    {
        if (parsed.GetValue(config) is { } file)
            return file;
        var variable = Environment.GetEnvironmentVariable(ConfigVariable);
        return string.IsNullOrEmpty(variable) ? null : variable;
    }
}
