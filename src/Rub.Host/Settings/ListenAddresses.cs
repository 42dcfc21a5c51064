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

    private static bool IsOwn(IPAddress address)
    {
        try
        {
            using var socket = new Socket(address.AddressFamily, SocketType.Stream, ProtocolType.Tcp);
            socket.Bind(new IPEndPoint(address, 0));
            return true;
        }
        catch (SocketException)
        {
            return false;
        }
    }
}
