using System.CommandLine;
using Rub.Perception.Formats.Ros;

namespace Rub.Host.Commands;

/// <summary>--topic KIND=NAME, which may be given once for each kind.</summary>
internal sealed class TopicFlag : Option<ImmutableDictionary<SensorKind, string>>
{
    public TopicFlag(string description)
        : base("--topic")
    {
        var kinds = string.Join(", ", SensorKind.All.Select(kind => kind.Name));
        Description = $"{description} KIND is one of {kinds}; the name none leaves it out.";
        HelpName = "KIND=NAME";
        Arity = ArgumentArity.OneOrMore;
        CustomParser = result =>
        {
            var topics = ImmutableDictionary.CreateBuilder<SensorKind, string>();
            foreach (var given in result.Tokens.Select(token => token.Value))
            {
                var parts = given.Split('=', 2);
                var kind = SensorKind.All.FirstOrDefault(known => known.Name == parts[0]);
                if (kind is null || parts is not [_, { Length: > 0 } name])
                    result.AddError($"--topic takes KIND=NAME, where KIND is one of {kinds}; not '{given}'.");
                else if (!topics.TryAdd(kind, name))
                    result.AddError($"--topic names {kind.Name} twice.");
            }
            return topics.ToImmutable();
        };
    }

    public ImmutableDictionary<SensorKind, string> Read(ParseResult parsed) => parsed.GetValue(this) ?? [];
}
