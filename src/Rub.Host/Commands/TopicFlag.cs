using System.CommandLine;
using Rub.Perception.Formats;
using Rub.Perception.Formats.Ros;

namespace Rub.Host.Commands;

/// <summary>--topic KIND=NAME, which may be given once for each kind, and for each laser.</summary>
internal sealed class TopicFlag : Option<GivenTopics?>
{
    public TopicFlag(string description)
        : base("--topic")
    {
        Description = $"{description} KIND is one of {GivenTopics.Kinds}; the name none leaves it out. "
            + "Give scan once for each laser.";
        HelpName = "KIND=NAME";
        Arity = ArgumentArity.OneOrMore;
        CustomParser = result =>
            new(result.Tokens.Select(token => token.Value), fault => result.AddError($"--topic {fault}."));
    }

    /// <inheritdoc cref="GivenTopics.First"/>
    public ImmutableDictionary<SensorKind, string> Read(ParseResult parsed) => parsed.GetValue(this)?.First ?? [];

    /// <inheritdoc cref="GivenTopics.FurtherScans"/>
    public ImmutableArray<string> ReadFurtherScans(ParseResult parsed) => parsed.GetValue(this)?.FurtherScans ?? [];
}
