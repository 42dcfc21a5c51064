using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Sensors;
using Rub.Perception.Formats;
using Rub.Perception.FrontEnds;
using Rub.Perception.Localizing;
using Rub.Perception.Persistence;

namespace Rub.Perception.Wire;

/// <summary>
/// The requests that a robot would send for its frames: the decoders' inverse.
/// Losses are the robot's setting, and are not sent.
/// </summary>
internal static class FrameEncoder
{
    /// <exception cref="InputException">The frame has something that no request can say.</exception>
    public static CreateBody Create(Frame first, SlamOptions options, double? time, Rig? rig = null)
    {
        var prior = PriorOf(first, rig);
        var withoutPrior = first with { Factors = first.Factors.Remove(prior) };
        var body = new CreateBody
        {
            Pose = Vector.Of(prior.Measured),
            Information = Information(prior.Noise),
            Sensor = options.Sensor is { } sensor ? Sensor(sensor) : null,
            Method = options.Method.Name(),
            Lift = options.Lift,
            Observations = { Observations(withoutPrior, 0, prior.Measured.Space) },
        }.WithScansOf(first);
        if (rig is not null)
            RigCodec.Encode(rig, body);
        if (time is { } seconds)
            body.Time = seconds;
        if (options.RelinearizesEveryStep)
        {
            body.Relinearize = double.Min(options.RelinearizeThreshold, Field.MaxMagnitude);
            body.Wildfire = double.Min(options.WildfireThreshold, Field.MaxMagnitude);
        }
        if (options.Retain != Retention.All)
            body.Retain = new() { Text = options.Retain.ToString() };
        if (!options.Settle)
            body.Settle = false;
        return body;
    }

    /// <exception cref="InputException">The frame has something that no request can say.</exception>
    /// <param name="space">The robot's, which its fixes take.</param>
    public static StepBody Step(Frame frame, int number, double? time, Space space = Space.Spatial)
    {
        var body = new StepBody { Imu = RigCodec.Encode(frame.Imu) }.WithScansOf(frame);
        if (frame.Resume is { } resume)
            body.Resume = new() { Pose = resume.Pose is { } pose ? Vector.Of(pose) : null };
        if (frame.Odometry is { Backward: not null, Delta.Space: var own } backward)
            body.Observations.Add(
                Observation(backward.ToFactor(Key.Pose(own, number - 1), Key.Pose(own, number)), number));
        else if (frame.Odometry is { } odometry)
            body.Motion = new() { Delta = Vector.Of(odometry.Delta), Information = Information(odometry.Noise) };
        body.Observations.Add(Observations(frame, number, space));
        if (time is { } seconds)
            body.Time = seconds;
        return body;
    }

    public static IntentBody Intent(Motion action) =>
        new() { Action = Vector.Of(action.Delta), Information = Information(action.Noise) };

    public static Rows Information(Noise noise) =>
        Rows.Of(noise.Dimension, (i, j) => noise.Information[i * noise.Dimension + j]);

    /// <returns>Null if no request can say this factor.</returns>
    public static FactorKind? KindToSend(Factor factor)
    {
        if (FactorKind.Of(factor) is not { } kind || factor is not IValueMeasurement)
            return null;
        return factor.Keys[0].IsPose && (!kind.JoinsTwoPoses || factor.Keys[1].IsPose) ? kind : null;
    }

    /// <param name="newest">The step of the newest pose.</param>
    /// <exception cref="InputException">No request can say this factor.</exception>
    public static ObservationBody Observation(Factor factor, int newest)
    {
        if (KindToSend(factor) is not { } kind || factor is not IValueMeasurement measurement)
            throw new InputException($"step {newest} has a factor on {factor.Keys[0]} that a service cannot be sent");
        var body = new ObservationBody
        {
            Type = kind.Type,
            Value = Vector.Of(measurement.Measured),
            Information = Information(factor.Noise),
            Mount = measurement.Mount is { } mount ? Vector.Of(mount) : null,
        };
        var first = factor.Keys[0].Index;
        var last = kind.JoinsTwoPoses ? factor.Keys[1].Index : first;
        if (first < last)
            body.From = first;
        else if (last < first)
            body.To = last;
        if (int.Max(first, last) != newest)
            body.At = int.Max(first, last);
        return body;
    }

    private static PriorFactor PriorOf(Frame first, Rig? rig)
    {
        if (first.Factors.OfType<PriorFactor>().FirstOrDefault(factor => factor.Keys[0].IsPose) is { } prior)
            return prior;
        if (rig is not null && first.Start is { } start)
            return FirstPrior.Unknown(start);
        throw new InputException("a service needs the first pose to be known");
    }

    private static IEnumerable<ObservationBody> Observations(Frame frame, int number, Space space)
    {
        if (!frame.Retracted.IsEmpty)
            throw new InputException(
                $"step {number} takes back an earlier factor, which a service cannot be asked to do");
        return frame.Factors.Select(factor => Observation(factor, number))
            .Concat(frame.Sightings.Select(Observation))
            .Concat(frame.Fixes.Select(fix => Observation(fix, space)))
            .Concat(frame.Readings.Select(Observation));
    }

    public static ObservationBody Observation(Sighting sighting)
    {
        var (model, reading, noise) = sighting.Observation;
        return new ObservationBody
        {
            Type = TypeOf(model),
            Landmark = sighting.Landmark is { } id ? new() { Text = id } : null,
            Value = Vector.Of(Enumerable.Range(0, model.Dimension).Select(axis => reading[axis])),
            // Noise that grows with range is the declared sensor's.
            Information = noise.SigmasPerMetre.IsEmpty ? Information(noise) : null,
            Camera = Camera(model),
            Mount = Mount(model),
        }.Timed(sighting.Time);
    }

    private static ObservationBody Observation(Fix fix, Space space)
    {
        var numbers = fix switch
        {
            GnssFix { HasHeight: false, Place: var place } => [place.Latitude, place.Longitude],
            GnssFix global => global.Place.ToArray(),
            _ => Value.Point(space, ((PositionFix)fix).Position).ToArray(),
        };
        var noise = FixGeometry.NoiseIn(numbers.Length == 2 ? Space.Planar : Space.Spatial, fix.Noise);
        return new ObservationBody
        {
            Type = fix is GnssFix ? FrameDecoder.Gnss : FrameDecoder.Position,
            Value = Vector.Of(numbers),
            Information = Information(noise),
            Mount = fix.Antenna == default ? null : Vector.Of(Value.IdentityPose(space).WithPosition(fix.Antenna)),
        }.Timed(fix.Time);
    }

    private static ObservationBody Observation(SensorReading reading) => new ObservationBody
    {
        Type = ReadingKind.Of(reading).Type,
        Value = Vector.Of(reading.Numbers),
        Information = Information(reading.Noise),
        Mount = reading.Mount is { } mount ? Vector.Of(mount) : null,
    }.Timed(reading.Time);

    private static ObservationBody Timed(this ObservationBody body, double? time)
    {
        if (time is { } seconds)
            body.Time = seconds;
        return body;
    }

    private static Vector? Mount(ObservationModel model)
    {
        if (model.SensorPose is not { } mount)
            return null;
        return model.Space == Space.Planar
            ? Vector.Of([mount.Position.X, mount.Position.Y, mount.Rotation.Log().Z])
            : Vector.Of((Value)mount);
    }

    private static SensorBody Sensor(Sensor sensor)
    {
        var noise = sensor.Noise;
        var grows = !noise.SigmasPerMetre.IsEmpty;
        return new()
        {
            Type = TypeOf(sensor.Model),
            Information = grows ? null : Information(noise),
            Sigmas = grows ? Vector.Of(Enumerable.Range(0, noise.Dimension).Select(noise.SigmaOf)) : null,
            SigmasPerMetre = grows ? Vector.Of(noise.SigmasPerMetre.AsEnumerable()) : null,
            MaxRange = double.Min(sensor.MaxRange, Field.MaxMagnitude),
            MinRange = sensor.MinRange,
            Aperture = double.Min(sensor.Aperture, double.Tau),
            Camera = Camera(sensor.Model),
        };
    }

    private static string TypeOf(ObservationModel model) => model switch
    {
        CameraModel camera => camera.IsStereo ? ModelDecoder.Stereo : ModelDecoder.Pixel,
        RangeModel => ModelDecoder.Range,
        RangeBearingModel => ModelDecoder.RangeBearing,
        _ => ModelDecoder.Point,
    };

    private static CameraBody? Camera(ObservationModel model)
    {
        if (model is not CameraModel camera)
            return null;
        var body =
            new CameraBody { Fx = camera.Fx, Fy = camera.Fy, Cx = camera.Cx, Cy = camera.Cy, Skew = camera.Skew };
        if (camera.IsStereo)
            body.Baseline = camera.Baseline;
        return body;
    }
}
