using System.Diagnostics;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Ros.Support;

/// <summary>
/// A network namespace that has only loopback. DDS looks for peers wherever it can, so it is run nowhere else.
/// </summary>
internal sealed class OwnNetwork : IDisposable
{
    // It holds the namespace until its input closes, so none outlives a test that is killed.
    private readonly Process holder;

    /// <exception cref="NotSupportedException">This user may not make one.</exception>
    public OwnNetwork()
    {
        try
        {
            string[] arguments =
            [
                "--map-root-user", "--net", "sh", "-c",
                "PATH=$PATH:/usr/sbin:/sbin ip link set lo up && echo up && exec cat",
            ];
            holder = Process.Start(new ProcessStartInfo("unshare", arguments)
            {
                RedirectStandardInput = true,
                RedirectStandardOutput = true,
                RedirectStandardError = true,
            });
        }
        catch (System.ComponentModel.Win32Exception missing)
        {
            throw new NotSupportedException($"No network namespace can be made: {missing.Message}");
        }
        if (holder.StandardOutput.ReadLine() != "up")
            throw new NotSupportedException($"No network namespace can be made: {holder.StandardError.ReadToEnd()}");
    }

    /// <summary>A command that becomes the one after it, inside.</summary>
    public string[] Prefix => ["nsenter", "--target", $"{holder.Id}", "--user", "--net", "--preserve-credentials"];

    public string Run(params string[] command) => Shell.Run(Prefix[0], [.. Prefix[1..], .. command]);

    public void AllowMulticast() => Run("sh", "-c", "PATH=$PATH:/usr/sbin:/sbin ip link set lo multicast on");

    public void Dispose()
    {
        holder.Kill();
        holder.Dispose();
    }
}
