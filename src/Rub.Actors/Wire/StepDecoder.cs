using Rub.Actors.Robot;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Sensors;
using Rub.Perception;

namespace Rub.Actors.Wire;

/// <summary>Checks what a robot sent for one step, and gives the frame.</summary>
internal sealed class StepDecoder(RobotSettings settings, int step, FleetSettings limits)
{
    public const string Pose = "pose", Position = "position", Prior = "prior";

    private static readonly string[] Types = [.. ModelDecoder.Types, Pose, Position, Prior];

    private readonly Space space = settings.Space;

    /// <exception cref="ProblemException">A field cannot be used.</exception>
    public Frame Decode(StepBody body)
    {
        var field = Field.Body["motion"];
        // One camera gives no scale.
        if (body.Motion is null)
            return body.Observations.Count > 0 || body.HasRightImage ? WithStart(Seen()) : throw field.Missing();
        var delta = field["delta"].Value(body.Motion.Delta, space.PoseKind);
        var odometry = new Motion(delta, field.Noise(body.Motion, delta.Dimension, settings.MotionNoise));
        return Seen() with { Odometry = odometry };

        Frame Seen() => Observations(body.Observations)
            .WithImages(body.HasImage ? body.Image : null, body.HasRightImage ? body.RightImage : null, settings);
    }

    public Frame Observations(IReadOnlyList<ObservationBody> bodies)
    {
        var list = Field.Body["observations"];
        list.Forbid(bodies.Count > limits.MaxObservations, $"has {bodies.Count} entries; the limit is {limits.MaxObservations}");
        List<Sighting> sightings = [];
        List<Factor> factors = [];
        foreach (var (index, body) in bodies.Index())
        {
            var field = list[index];
            var type = body.HasType && Types.Contains(body.Type) ? body.Type : field["type"].OneOf(body.Type, Types);
            if (type != Pose && (body.HasFrom || body.HasTo))
                throw field[body.HasFrom ? "from" : "to"].Refuse("belongs to an observation of type pose");
            if (ModelDecoder.Types.Contains(type))
                sightings.Add(Sighting(body, field));
            else
                factors.Add(PoseFactor(body, field));
        }
        return new() { Sightings = [.. sightings], Factors = [.. factors] };
    }

    private static Frame WithStart(Frame frame) =>
        frame with { Start = frame.Factors.OfType<PriorFactor>().FirstOrDefault()?.Measured };

    private Sighting Sighting(ObservationBody body, Field field)
    {
        var model = ModelDecoder.Decode(body.Type, body.Camera, body.Mount, settings, field);
        var value = field["value"].Numbers(body.Value, model.Dimension);
        if (model is RangeBearingModel && value[0] < 0)
            throw field["value"][0].Refuse("is a range, and must not be negative");
        var noise = field.Noise(body, model.Dimension, model == settings.SensorModel ? settings.SensorNoise : null);
        var name = body.Landmark is null ? null : field["landmark"].Id(body.Landmark.Text);
        return new(name, new(model, new(value[0], value[1], value.ElementAtOrDefault(2)), noise.WithLoss(settings.Robust)));
    }

    private Factor PoseFactor(ObservationBody body, Field field)
    {
        var stray = body.Landmark is not null ? "landmark" : body.Camera is not null ? "camera" : body.Mount is not null
            ? "mount"
            : null;
        if (stray is not null)
            throw field[stray].Refuse($"does not belong to an observation of type {body.Type}");
        var pose = Key.Pose(space, step);
        var value = field["value"].Value(body.Value, body.Type == Position ? space.PointKind : space.PoseKind);
        var noise = field.Noise(body, value.Dimension).WithLoss(settings.Robust);
        return body switch
        {
            { Type: Position } => new PositionFactor(pose, value, noise),
            { Type: Prior } => new PriorFactor(pose, value, noise),
            { HasFrom: true, HasTo: true } => throw field["to"].Refuse("is one too many: give from or to"),
            { HasFrom: true } => new RelativePoseFactor(Earlier(body.From, field["from"]), pose, value, noise),
            { HasTo: true } => new RelativePoseFactor(pose, Earlier(body.To, field["to"]), value, noise),
            _ => throw field["from"].Missing(),
        };
    }

    private Key Earlier(int number, Field field) => number >= 0 && number < step
        ? Key.Pose(space, number)
        : throw field.Refuse($"names pose {number}, which is not one of the {step} before this step");
}
