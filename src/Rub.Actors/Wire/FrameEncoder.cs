using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Sensors;
using Rub.Perception;

namespace Rub.Actors.Wire;

/// <summary>
/// The requests that a robot would send for its frames: the decoders' inverse. Losses are the robot's setting, and are not sent.
/// </summary>
internal static class FrameEncoder
{
    /// <exception cref="InputException">The frame has something that no request can say.</exception>
    public static CreateBody Create(Frame first, SlamOptions options, double? time)
    {
        var prior = first.Factors.OfType<PriorFactor>().FirstOrDefault(factor => factor.Keys[0].IsPose)
            ?? throw new InputException("a service needs the first pose to be known");
        var body = new CreateBody
        {
            Pose = Vector.Of(prior.Measured),
            Information = Information(prior.Noise),
            Sensor = options.Sensor is { } sensor ? Sensor(sensor) : null,
            Method = options.Method.Name(),
            Lift = options.Lift,
            Relinearize = double.Min(options.RelinearizeThreshold, Field.MaxMagnitude),
            Wildfire = double.Min(options.WildfireThreshold, Field.MaxMagnitude),
            Observations = { Observations(first with { Factors = first.Factors.Remove(prior) }, 0) },
        };
        if (time is { } seconds)
            body.Time = seconds;
        return body;
    }

    /// <exception cref="InputException">The frame has something that no request can say.</exception>
    public static StepBody Step(Frame frame, int number, double? time)
    {
        var body = new StepBody();
        if (frame.Odometry is { Backward: { } measured } backward)
            body.Observations.Add(new ObservationBody
            {
                Type = StepDecoder.Pose,
                To = number - 1,
                Value = Vector.Of(measured),
                Information = Information(backward.Noise),
            });
        else if (frame.Odometry is { } odometry)
            body.Motion = new() { Delta = Vector.Of(odometry.Delta), Information = Information(odometry.Noise) };
        body.Observations.Add(Observations(frame, number));
        if (time is { } seconds)
            body.Time = seconds;
        return body;
    }

    public static IntentBody Intent(Motion action) =>
        new() { Action = Vector.Of(action.Delta), Information = Information(action.Noise) };

    public static Rows Information(Noise noise) => Rows.Of(noise.Dimension, (i, j) => noise.Information[i * noise.Dimension + j]);

    private static IEnumerable<ObservationBody> Observations(Frame frame, int number) => frame.Retracted.IsEmpty
        ? frame.Factors.Select(factor => Observation(factor, number)).Concat(frame.Sightings.Select(Observation))
        : throw new InputException($"step {number} takes back an earlier factor, which a service cannot be asked to do");

    private static ObservationBody Observation(Factor factor, int number)
    {
        var (body, measured) = factor switch
        {
            RelativePoseFactor link when link.To.Index == number =>
                (new ObservationBody { Type = StepDecoder.Pose, From = link.From.Index }, link.Measured),
            RelativePoseFactor link when link.From.Index == number =>
                (new() { Type = StepDecoder.Pose, To = link.To.Index }, link.Measured),
            PositionFactor position when position.Keys[0].Index == number =>
                (new() { Type = StepDecoder.Position }, position.Measured),
            PriorFactor { Keys: [{ IsPose: true } key] } prior when key.Index == number =>
                (new() { Type = StepDecoder.Prior }, prior.Measured),
            _ => throw new InputException($"step {number} has a factor on {factor.Keys[0]} that a service cannot be sent"),
        };
        (body.Value, body.Information) = (Vector.Of(measured), Information(factor.Noise));
        return body;
    }

    private static ObservationBody Observation(Sighting sighting)
    {
        var (model, reading, noise) = sighting.Observation;
        return new()
        {
            Type = TypeOf(model),
            Landmark = sighting.Landmark is { } id ? new() { Text = id } : null,
            Value = Vector.Of(Enumerable.Range(0, model.Dimension).Select(axis => reading[axis])),
            Information = Information(noise),
            Camera = Camera(model),
            Mount = model is PointModel { Mount: { } mount } ? Vector.Of((Value)mount) : null,
        };
    }

    private static SensorBody Sensor(Sensor sensor) => new()
    {
        Type = TypeOf(sensor.Model),
        Information = Information(sensor.Noise),
        MaxRange = double.Min(sensor.MaxRange, Field.MaxMagnitude),
        MinRange = sensor.MinRange,
        Aperture = double.Min(sensor.Aperture, double.Tau),
        Camera = Camera(sensor.Model),
    };

    private static string TypeOf(ObservationModel model) => model switch
    {
        CameraModel camera => camera.IsStereo ? ModelDecoder.Stereo : ModelDecoder.Pixel,
        RangeBearingModel => ModelDecoder.RangeBearing,
        _ => ModelDecoder.Point,
    };

    private static CameraBody? Camera(ObservationModel model)
    {
        if (model is not CameraModel camera)
            return null;
        var body = new CameraBody { Fx = camera.Fx, Fy = camera.Fy, Cx = camera.Cx, Cy = camera.Cy, Skew = camera.Skew };
        if (camera.IsStereo)
            body.Baseline = camera.Baseline;
        return body;
    }
}
