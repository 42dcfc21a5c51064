using Rub.Math.Geometry;
using Rub.Math.Sensors;

namespace Rub.Perception.Wire;

/// <summary>The landmark sensors by their names over HTTP.</summary>
internal static class ModelDecoder
{
    public const string Point = "point",
        RangeBearing = "range-bearing",
        Pixel = "pixel",
        Stereo = "stereo",
        Range = "range";

    public static ImmutableArray<string> Types { get; } = [Point, RangeBearing, Pixel, Stereo, Range];

    /// <param name="field">The sensor or the observation.</param>
    public static ObservationModel Decode(string type, CameraBody? camera, RobotSpec spec, Field field)
    {
        var planar = spec.Space == Space.Planar;
        var isForOtherSpace = planar ? type is Pixel or Stereo : type is RangeBearing;
        if (isForOtherSpace)
            throw field["type"].Refuse($"{type} is for a {(planar ? 3 : 2)}D robot");
        if (camera is not null && type is not (Pixel or Stereo))
            throw field["camera"].Refuse("belongs to pixel and stereo");
        return type switch
        {
            Point => planar ? PointModel.Planar : PointModel.Spatial,
            Range => RangeModel.In(spec.Space),
            RangeBearing => RangeBearingModel.Instance,
            _ => Camera(
                type,
                camera is null ? spec.SensorModel as CameraModel : Camera(camera, field["camera"]),
                field["camera"]),
        };
    }

    private static CameraModel Camera(string type, CameraModel? camera, Field field) => camera switch
    {
        null => throw field.Refuse("is required, here or in the robot's sensor"),
        { IsStereo: false } when type == Stereo => throw field["baseline"].Refuse("is required for stereo"),
        { IsStereo: true } when type == Pixel => camera with { Baseline = 0 },
        _ => camera,
    };

    private static CameraModel Camera(CameraBody body, Field field) => new(
        field["fx"].Positive(body.HasFx ? body.Fx : throw field["fx"].Missing()),
        field["fy"].Positive(body.HasFy ? body.Fy : throw field["fy"].Missing()),
        field["cx"].Number(body.HasCx ? body.Cx : throw field["cx"].Missing()),
        field["cy"].Number(body.HasCy ? body.Cy : throw field["cy"].Missing()),
        field["skew"].Number(body.Skew),
        body.HasBaseline ? field["baseline"].Positive(body.Baseline) : 0);
}
