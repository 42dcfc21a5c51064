using System.Runtime.CompilerServices;

namespace Rub.Host.Tests.Support;

internal static class ChildProcesses
{
    /// <summary>Services that the tests start are compiled as under the systemd unit, so they answer sooner.</summary>
    [ModuleInitializer]
    internal static void StartQuickly() => Environment.SetEnvironmentVariable("DOTNET_TC_QuickJit", "1");
}
