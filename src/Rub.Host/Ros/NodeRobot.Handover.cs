using Google.Protobuf;
using Rub.Actors.Wire;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Wire;

namespace Rub.Host.Ros;

// A robot that has taken its last step is replaced by a new one of the same id, in the same map. Meanwhile a spare
// robot holds that map, so that the store has it whenever the power fails. A site holds its own.
internal sealed partial class NodeRobot
{
    // The old robot's map, until the new one has it.
    private ByteString? inherited;

    /// <summary>The robot is replaced after this step.</summary>
    public int LastStep { get; init; } = SlamState.MaxStep;

    private string SpareId => $"{settings.Robot}.handover";

    private async Task BeginHandoverAsync(CancellationToken cancellation)
    {
        LogHandover(settings.Robot);
        var status = (await SendAsync(new() { Status = new() }, cancellation)).Status;
        if (last is not null && status is { Lost: false })
            start = Value.FromArray(ValueKind.Pose2, [.. status.Pose.Items]).AsPose2();
        if (site is null && await SavedMapAsync(settings.Robot, cancellation) is { } map)
        {
            var spare = new Request { Robot = SpareId, Create = new() { Map = new() { Text = settings.Robot } } };
            spare.MapFile = map;
            if ((await SendAsync(spare, cancellation)).Problem is { } refusal)
                throw refusal.ToException();
            inherited = map;
        }
        await SendAsync(new() { Delete = new() }, cancellation);
        last = null;
        nextStep = 0;
    }

    /// <summary>Goes on with a handover that was interrupted, or clears away what it left.</summary>
    private async Task LoadHandoverAsync(bool hasRobot, CancellationToken cancellation)
    {
        if (await SavedMapAsync(SpareId, cancellation) is not { } map)
            return;
        if (hasRobot)
            await EndHandoverAsync(cancellation);
        else
            inherited = map;
        start = null;
    }

    private async Task EndHandoverAsync(CancellationToken cancellation)
    {
        await SendAsync(new() { Robot = SpareId, Delete = new() }, cancellation);
        inherited = null;
    }

    private Request WithInheritedMap(Request creation)
    {
        if (inherited is null)
            return creation;
        var body = creation.Create;
        creation.MapFile = inherited;
        body.Map = new() { Text = SpareId };
        body.Extend = settings.Map.IsEmpty || settings.Extends;
        return creation;
    }

    /// <returns>Null if there is no such robot, or it has no scans.</returns>
    private async Task<ByteString?> SavedMapAsync(string robot, CancellationToken cancellation)
    {
        while (true)
        {
            try
            {
                var file = await gateway.ReadMapAsync(robot, new() { Format = MapFormat.Saved }, cancellation);
                return ByteString.CopyFrom(file);
            }
            catch (ProblemException refusal) when (refusal.Problem.Fault == Fault.NotFound)
            {
                return null;
            }
            catch (ProblemException refusal) when (refusal.Problem.Fault is Fault.Unavailable or Fault.TooMany)
            {
                LogWaiting(refusal.Message);
                await Task.Delay(RetryDelay, cancellation);
            }
        }
    }

    [LoggerMessage(LogLevel.Warning, "Robot {Robot} has taken its last step, and goes on from step 0 in the same map")]
    private partial void LogHandover(string robot);
}
