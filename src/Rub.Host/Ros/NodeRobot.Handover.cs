using Google.Protobuf;
using Rub.Actors.Wire;

namespace Rub.Host.Ros;

// A robot that has taken its last step is replaced by a new one of the same id, in the same map. Meanwhile a spare
// robot holds that map, so that the store has it whenever the power fails.
internal sealed partial class NodeRobot
{
    // In metres and radians: the robot moves for a scan or a few after the old one's last pose.
    private static readonly double[] HandoverSigmas = [0.5, 0.5, 0.25];

    private Inheritance? inherited;

    private string SpareId => $"{settings.Robot}.handover";

    private async Task BeginHandoverAsync(CancellationToken cancellation)
    {
        LogHandover(settings.Robot);
        var status = (await SendAsync(new() { Status = new() }, cancellation)).Status;
        if (await SavedMapAsync(settings.Robot, cancellation) is { } map)
        {
            var spare = new Request { Robot = SpareId, Create = new() { Map = new() { Text = settings.Robot } } };
            spare.MapFile = map;
            if ((await SendAsync(spare, cancellation)).Problem is { } refusal)
                throw refusal.ToException();
            var knowsPose = last is not null && status is { Lost: false };
            inherited = new(map, knowsPose ? status.Pose : null);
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
            inherited = new(map, null);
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
        creation.MapFile = inherited.Map;
        body.Map = new() { Text = SpareId };
        body.Extend = settings.Map.IsEmpty || settings.Extends;
        body.Pose = inherited.Pose;
        body.Sigmas = inherited.Pose is null ? null : Vector.Of(HandoverSigmas);
        body.Information = null;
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

    /// <param name="Pose">Null if the old robot was lost, or may have been moved since.</param>
    private sealed record Inheritance(ByteString Map, Vector? Pose);
}
