using Akka.Configuration;
using Rub.Actors.Storage;
using Rub.Actors.Storage.Codecs;

namespace Rub.Actors.Tests.Fleet;

/// <summary>A store that knows of no outage but the one that it is given, whatever its plugins do.</summary>
internal sealed class TestStore : Store
{
    public override Config Config => Config.Empty;

    public Outage Given { get; set; }

    public override Outage Outage => Given;

    public override IEnumerable<IStored> ReadEvents(string entity, long first, long last) =>
        throw new NotSupportedException("the test journal has no tables");
}
