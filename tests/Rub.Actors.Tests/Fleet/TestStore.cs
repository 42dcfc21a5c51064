using Akka.Configuration;
using Rub.Actors.Storage;

namespace Rub.Actors.Tests.Fleet;

/// <summary>A store that knows of no outage, whatever its plugins are made to do.</summary>
internal sealed class TestStore : Store
{
    public override Config Config => Config.Empty;

    public override Outage Outage => null;
}
