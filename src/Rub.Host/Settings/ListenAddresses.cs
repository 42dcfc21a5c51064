using System.Net;
using System.Net.Sockets;

namespace Rub.Host.Settings;

/// <summary>Turns a host's name into its addresses. Given a name, Kestrel would listen on every interface.</summary>
internal static class ListenAddresses
{
    /// <exception cref="IOException">The name has no address on this machine.</exception>
    public static IReadOnlyList<string> Of(BindingAddress url, Func<string, IPAddress[]> resolve)
    {
        if (url.Host is "*" or "+" || ServeSettings.IsLoopback(url.Host) || IPAddress.TryParse(url.Host, out _))
            return [url.ToString()];
        IPAddress[] own;
        try
        {
            own = [.. resolve(url.Host).Distinct().Where(IsOwn)];
        }
        catch (SocketException)
        {
            own = [];
        }
        return own.Length > 0
            ? [.. own.Select(address => $"{url.Scheme}://{new IPEndPoint(address, url.Port)}")]
            : throw new IOException(
                $"cannot listen on {url}: {url.Host} names no address of this machine; give one in urls, "
                + "and the name in allowed-hosts");
    }

    /// <summary>
    /// Kestrel binds only after the actors have started, and those fill the log with errors if they are stopped then.
    /// </summary>
    /// <exception cref="IOException">The port is in use, or this process may not have it.</exception>
    public static void RequireFree(BindingAddress url)
    {
        foreach (var bound in Of(url, Dns.GetHostAddresses).Select(BindingAddress.Parse))
        {
            var unnumbered = ServeSettings.IsLoopback(bound.Host) ? IPAddress.Loopback : IPAddress.Any;
            try
            {
                Bind(IPAddress.TryParse(bound.Host, out var address) ? address : unnumbered, bound.Port);
            }
            catch (SocketException error)
            {
                var cause = error.SocketErrorCode == SocketError.AddressAlreadyInUse
                    ? "address already in use, perhaps by another rub"
                    : error.Message;
                throw new IOException($"cannot listen on {url}: {cause}; choose another with --urls", error);
            }
        }
    }

    private static void Bind(IPAddress address, int port)
    {
        using var socket = new Socket(address.AddressFamily, SocketType.Stream, ProtocolType.Tcp);
        socket.Bind(new IPEndPoint(address, port));
    }

    private static bool IsOwn(IPAddress address)
    {
        try
        {
            Bind(address, 0);
            return true;
        }
        catch (SocketException)
        {
            return false;
        }
    }
}
