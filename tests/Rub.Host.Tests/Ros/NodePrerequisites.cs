using System.Runtime.InteropServices;
using Rub.Host.Tests.Ros.Support;
using Rub.Host.Tests.Service.Support;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Ros;

/// <summary>What a test of <c>rub ros</c> needs. It is not in Support, which the benchmarks share.</summary>
internal static class NodePrerequisites
{
    /// <summary>Skips the test unless a node can run here.</summary>
    public static OwnNetwork RequireNetwork()
    {
        LongTests.Require();
        Skip.IfNot(NativeLibrary.TryLoad("libddsc.so.0debian", out _), "The node needs Debian's libddsc0debian.");
        Programs.Find("curl");
        return new();
    }
}
