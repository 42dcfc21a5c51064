using System.Net;
using System.Net.Sockets;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text.Json.Nodes;
using Rub.Host.Tests.Cluster.Support;
using Rub.Host.Tests.Support;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Cluster;

public sealed class AnyNodeTests(TestPostgres postgres) : IClassFixture<TestPostgres>, IDisposable
{
    private const int DefaultFrameBytes = 128_000;

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [SkippableFact]
    public async Task Either_node_answers_every_route_though_the_first_seed_never_ran()
    {
        var database = postgres.NewDatabase();
        var one = Node.FreeAddress();
        var two = Node.FreeAddress();
        string[] flags =
            ["--postgres", database, "--seed-nodes", $"{Node.FreeAddress()},{one},{two}", "--max-robots", "4"];
        await using InnerNode first = new([.. flags, "--cluster", one]), second = new([.. flags, "--cluster", two]);
        Node[] nodes = [first, second];
        await Task.WhenAll(nodes.Select(node => node.ReadyAsync()));

        using var patience = new CancellationTokenSource(Wait.Patience);
        var twin = await Cli.RunAsync(
            ["serve", "--urls", "http://127.0.0.1:0", .. flags, "--cluster", one], patience.Token);
        Assert.Contains($"cannot listen on {one}", twin.Error);

        // Wherever the robot is, half of this crosses the network.
        var answers = await first.DriveAsync("rover", 0, 0);
        var streams = nodes.Select(node => node.EventsAsync("rover", 3)).ToList();
        foreach (var (place, node) in nodes.Index())
            answers.Add(await node.SucceedAsync(HttpMethod.Put, Laps.Path("rover", place + 1), CrowdedStep(place)));
        Assert.All(await Task.WhenAll(streams), events => Assert.Equal(answers, events));
        const string Fix = """{"observations":[{"type":"position","at":1,"id":"fix","value":[1,0],"sigmas":[1,1]}]}""";
        Assert.Equal(
            await first.SucceedAsync(HttpMethod.Put, "/v1/robots/rover/amendments/1", Fix),
            await second.SucceedAsync(HttpMethod.Put, "/v1/robots/rover/amendments/1", Fix));
        await second.SucceedAsync(HttpMethod.Put, "/v1/robots/rover/amendments/2", """{"retract":["fix"]}""");
        string[] paths =
            ["", "/landmarks", "/map?covariances", "/covariance?poses=2,0", "/trajectory.tum", "/graph.g2o"];
        foreach (var path in paths)
            Assert.Equal(
                await first.GetAsync($"/v1/robots/rover{path}"), await second.GetAsync($"/v1/robots/rover{path}"));
        foreach (var node in nodes)
        {
            Assert.InRange(
                (await node.GetAsync("/v1/robots/rover/graph.g2o")).Length, 2 * DefaultFrameBytes, int.MaxValue);
            Assert.Contains(
                "action", await node.SucceedAsync(HttpMethod.Post, "/v1/robots/rover/plan", """{"goal":[10,5]}"""));
            await node.SucceedAsync(HttpMethod.Post, "/v1/robots/rover/intent", """{"action":[1,0,0]}""");
            Assert.Contains("<html", await node.GetAsync("/"));
        }

        var creations = await Task.WhenAll(Enumerable.Range(0, 8)
            .Select(n => nodes[n % 2].SendAsync(HttpMethod.Put, Laps.Path($"r{n}", 0), Laps.Bodies[0])));
        Assert.Equal(3, creations.Count(answer => answer.Status == HttpStatusCode.Created));
        Assert.Equal(5, creations.Count(answer => answer.Status == HttpStatusCode.TooManyRequests));
        await second.SucceedAsync(HttpMethod.Delete, "/v1/robots/rover");
        foreach (var node in nodes)
            Assert.Equal(3, (int)JsonNode.Parse(await node.GetAsync("/v1/robots"))["total"]);
        Assert.Equal(0L, TestPostgres.Run(database, "SELECT count(*) FROM rub.journal WHERE identifier <> 7301"));
        // The plugins have added nothing to the schema: nodes that start together would race to.
        Assert.Equal(2L, TestPostgres.Run(database, "SELECT count(*) FROM pg_indexes WHERE schemaname = 'rub'"));
    }

    [SkippableFact]
    public async Task With_TLS_only_a_node_of_the_same_authority_joins()
    {
        var database = postgres.NewDatabase();
        var seed = Node.FreeAddress();
        using X509Certificate2 ours = Authority("ours"), theirs = Authority("theirs");
        await using var first = await InnerNode.StartAsync(Flags(seed, Issue(ours)));
        // It trusts our authority, so it is our side that has to refuse.
        await using var stranger = new InnerNode(Flags(Node.FreeAddress(), Issue(theirs, ours)));
        await Wait.UntilAsync("the stranger listens", async () =>
            await stranger.StatusOfAsync("/health/live") == HttpStatusCode.OK);
        await using var second = await InnerNode.StartAsync(Flags(Node.FreeAddress(), Issue(ours)));

        await first.DriveAsync("rover", 0, 2);
        await second.DriveAsync("rover", 3, 5);
        Assert.Equal(2, await first.GaugeAsync("rub_cluster_nodes"));
        // It does not listen while it starts afresh after a handshake that was cut off.
        HttpStatusCode status = 0;
        await Wait.UntilAsync(
            "the stranger answers", async () => (status = await stranger.StatusOfAsync("/v1/robots/rover")) != 0);
        Assert.Equal(HttpStatusCode.ServiceUnavailable, status);

        string[] Flags(string address, string certificate) =>
            ["--postgres", database, "--cluster", address, "--seed-nodes", seed, "--cluster-certificate", certificate];
    }

    [SkippableFact]
    public async Task A_node_outlives_a_seed_that_hangs_up_in_the_handshake()
    {
        using var authority = Authority("ours");
        using var seed = new TcpListener(IPAddress.Loopback, 0);
        seed.Start();
        await using var node = new InnerNode(
            "--postgres",
            postgres.NewDatabase(),
            "--cluster",
            Node.FreeAddress(),
            "--seed-nodes",
            $"{seed.LocalEndpoint}",
            "--cluster-certificate",
            Issue(authority));

        using var patience = new CancellationTokenSource(Wait.Patience);
        using (var first = await seed.AcceptSocketAsync(patience.Token))
            Assert.True(await first.ReceiveAsync(new byte[4096], patience.Token) > 0);

        using var second = await seed.AcceptSocketAsync(patience.Token);
        await Wait.UntilAsync(
            "the node listens", async () => await node.StatusOfAsync("/health/live") == HttpStatusCode.OK);
    }

    /// <summary>Larger, even as Protobuf, than a frame of Akka's default size.</summary>
    private static string CrowdedStep(int number)
    {
        var name = $"{new string('x', 120)}{number}";
        var points = Enumerable.Range(0, 1000).Select(n =>
            $$"""{"type":"point","landmark":"{{name}}-{{n}}","value":[{{n + 1}},2],"sigmas":[0.1,0.1]}""");
        var observations = string.Join(',', points);
        return $$"""{"motion":{"delta":[1,0,0],"sigmas":[0.1,0.1,0.01]},"observations":[{{observations}}]}""";
    }

    private static X509Certificate2 Authority(string name)
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var request = new CertificateRequest($"CN={name}", key, HashAlgorithmName.SHA256);
        request.CertificateExtensions.Add(X509BasicConstraintsExtension.CreateForCertificateAuthority());
        return request.CreateSelfSigned(DateTimeOffset.UtcNow.AddDays(-2), DateTimeOffset.UtcNow.AddDays(2));
    }

    /// <returns>The path of a node's file, signed by the first authority and holding them all.</returns>
    private string Issue(params X509Certificate2[] authorities)
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        using var signed = new CertificateRequest("CN=node", key, HashAlgorithmName.SHA256)
            .Create(authorities[0], authorities[0].NotBefore, authorities[0].NotAfter, Guid.NewGuid().ToByteArray());
        X509Certificate2Collection all =
        [
            signed.CopyWithPrivateKey(key),
            .. authorities.Select(root => X509CertificateLoader.LoadCertificate(root.RawData)),
        ];
        return folder.Write($"{Guid.NewGuid():N}.pfx", all.Export(X509ContentType.Pkcs12, ""));
    }
}
