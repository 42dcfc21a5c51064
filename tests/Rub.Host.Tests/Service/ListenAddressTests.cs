using System.Net;
using System.Net.Sockets;
using Microsoft.AspNetCore.Http;
using Rub.Host.Settings;
using Rub.Host.Tests.Support;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Service;

public class ListenAddressTests
{
    // Set aside for documentation, so no machine has it.
    private static readonly IPAddress Foreign = IPAddress.Parse("192.0.2.1");

    [Fact]
    public void A_name_stands_for_those_of_its_addresses_that_this_machine_has() => Assert.Equal(
        ["https://127.0.0.1:5080"],
        ListenAddresses.Of(BindingAddress.Parse("https://robot:5080"), _ => [Foreign, IPAddress.Loopback]));

    [Fact]
    public void A_name_of_another_machine_is_refused() => Assert.Contains(
        "robot names no address of this machine",
        Assert.Throws<IOException>(
            () => ListenAddresses.Of(BindingAddress.Parse("http://robot:5080"), _ => [Foreign])).Message);

    [Theory]
    [InlineData("127.0.0.1")]
    [InlineData("localhost")]
    public async Task A_port_in_use_is_named_before_anything_is_started(string host)
    {
        using var folder = new TempFolder();
        using var taken = new TcpListener(IPAddress.Loopback, 0);
        taken.Start();
        var url = $"http://{host}:{((IPEndPoint)taken.LocalEndpoint).Port}";

        var run = await Cli.RunAsync("serve", "--urls", url, "--data", folder["store"]);

        Assert.Equal(1, run.Code);
        Assert.StartsWith($"cannot listen on {url}: address already in use", run.Error, StringComparison.Ordinal);
        Assert.False(Directory.Exists(folder["store"]));
    }

    [Theory]
    [InlineData("http://*:5080")]
    [InlineData("http://localhost:5080")]
    [InlineData("http://[::1]:5080")]
    public void Anything_else_is_left_as_it_is(string url) =>
        Assert.Equal([url], ListenAddresses.Of(BindingAddress.Parse(url), _ => []));
}
