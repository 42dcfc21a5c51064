using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Formats;
using Rub.Perception.Robots;

namespace Rub.Perception.Persistence;

internal static class SpecCodec
{
    public static StoredSettings Encode(this RobotSpec spec)
    {
        var options = spec.Options;
        var stored = new StoredSettings
        {
            Spatial = spec.Space == Space.Spatial,
            Method = options.Method.Name(),
            Lift = options.Lift,
            NoSettle = !options.Settle,
            Retain = options.Retain.ToString(),
            Relinearize = options.RelinearizeThreshold,
            Wildfire = options.WildfireThreshold,
            DefaultThresholds = !options.RelinearizesEveryStep,
            Sensor = spec.SensorModel is { } model
                ? new() { Model = model.Encode(), Noise = spec.SensorNoise?.Encode() }
                : null,
            MotionNoise = spec.MotionNoise?.Encode(),
            Robust = spec.Robust?.Encode(),
            Map = spec.Map?.Encode(),
            Extend = spec.Extends,
            Site = spec.Site?.Encode(),
            NoCalibration = !spec.Calibrates,
            RelinearizesUnchecked = options.RelinearizesUnchecked,
            WheelScales = spec.AllowsWheelScales,
            Rig = spec.Rig?.Encode(),
        };
        if (options.Sensor is { } view)
            stored.Sensor!.MergeFrom(
                new StoredSensor { MaxRange = view.MaxRange, MinRange = view.MinRange, Aperture = view.Aperture });
        return stored;
    }

    public static RobotSpec Decode(this StoredSettings stored)
    {
        var space = stored.Spatial ? Space.Spatial : Space.Planar;
        var sensor = stored.Sensor;
        var model = sensor?.Model.Decode(space);
        var noise = sensor?.Noise?.Decode();
        var options = new SlamOptions
        {
            Method = UpdateMethods.Parse(stored.Method)
                ?? throw new InvalidDataException($"the method '{stored.Method}' is from a newer version of Rub"),
            Lift = stored.Lift,
            Settle = !stored.NoSettle,
            RelinearizesUnchecked = stored.RelinearizesUnchecked,
            Retain = ReductionCodec.RetentionOf(stored.Retain),
            Sensor = sensor is { HasMaxRange: true }
                ? new(model!, noise!, sensor.MaxRange, sensor.Aperture, sensor.MinRange)
                : null,
        };
        if (!stored.DefaultThresholds)
            options = options.WithThresholds(stored.Relinearize, stored.Wildfire);
        return new(space)
        {
            Options = options,
            SensorModel = model,
            SensorNoise = noise,
            MotionNoise = stored.MotionNoise?.Decode(),
            Robust = stored.Robust?.Decode(),
            Map = stored.Map?.Decode(),
            Extends = stored.Extend,
            Calibrates = !stored.NoCalibration,
            AllowsWheelScales = stored.WheelScales,
            Rig = stored.Rig?.Decode(),
            Site = stored.Site?.Decode(),
        };
    }

    private static StoredMembership Encode(this SiteMembership site) => new()
    {
        Site = site.Site,
        Robot = site.Robot,
        Run = site.Run,
        Contributes = site.Contributes,
        HadMap = site.HadMap,
        Datum = { site.Datum?.ToArray() ?? [] },
    };

    private static SiteMembership Decode(this StoredMembership stored) => new(stored.Site, stored.Robot, stored.Run)
    {
        Contributes = stored.Contributes,
        HadMap = stored.HadMap,
        Datum = ImuCodec.GeodeticOf(stored.Datum),
    };
}
