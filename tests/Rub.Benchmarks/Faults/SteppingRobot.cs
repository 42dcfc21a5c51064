using System.Diagnostics;
using System.Net.ServerSentEvents;
using Rub.Actors.Storage;
using Rub.Actors.Storage.Postgres;

namespace Rub.Benchmarks.Faults;

/// <summary>Is created, and takes one step after another.</summary>
internal sealed class SteppingRobot(
    string id, int seed, IReadOnlyList<byte[]> bodies, TestbedNode[] nodes, Stopwatch clock)
    : InsistentCaller(seed, nodes, clock)
{
    public string Id => id;

    private string Route => $"v1/robots/{id}";

    /// <summary>
    /// Compares the store with what was acknowledged. An answer holds its step's time, so a second computation differs.
    /// </summary>
    public async Task<(int Lost, long Doubled)> AuditAsync(string database)
    {
        await using var connection = PostgresDatabase.Parse(database).Session();
        var rows = (long)connection.Run(
            "SELECT count(*) FROM rub.journal WHERE persistence_id = @p0", $"robot-{id}");
        using var request =
            new HttpRequestMessage(HttpMethod.Get, $"{Route}/events") { Headers = { { "Last-Event-ID", "-1" } } };
        using var response = await Http.SendAsync(request, HttpCompletionOption.ResponseHeadersRead);
        var events = SseParser.Create(await response.EnsureSuccessStatusCode().Content.ReadAsStreamAsync())
            .EnumerateAsync();
        var stored = await events.Select(item => item.Data).Take((int)long.Min(rows, Count)).ToListAsync();
        var kept = Answers.Zip(stored).Count(pair => pair.First == pair.Second);
        return (Count - kept, long.Max(0, rows - Count));
    }

    protected override (HttpMethod, string, byte[]) RequestOf(int number) =>
        (HttpMethod.Put, number == 0 ? Route : $"{Route}/steps/{number}", bodies[number]);
}
