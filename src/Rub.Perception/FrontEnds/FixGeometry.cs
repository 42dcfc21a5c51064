using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Perception.Localizing;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds;

/// <summary>Turns fixes into factors in the map's frame.</summary>
internal static class FixGeometry
{
    // In metres. Further from the datum, the map's vertical is more than four degrees from the true one.
    private const double MaxDistance = 500e3;

    // In metres. It says nothing, but keeps a robot in space determined until a fix has a height.
    private const double NoHeightSigma = 1e4;

    /// <summary>The first fix's place, at the first height that any has.</summary>
    public static Geodetic DatumOf(IReadOnlyList<GnssFix> fixes) =>
        fixes[0].Place with { Height = fixes.FirstOrDefault(fix => fix.HasHeight)?.Place.Height ?? 0 };

    /// <summary><see cref="FaultOf"/> for a fix and an earlier one, either of which may lack its height.</summary>
    public static string? FaultOfFix(Geodetic place, Geodetic? first) =>
        FaultOf(WithHeight(place, 0), first is { } origin ? WithHeight(origin, 0) : null);

    /// <returns>What is wrong with a place; null if nothing is.</returns>
    public static string? FaultOf(Geodetic place, Geodetic? datum)
    {
        const string Swapped = "latitude and longitude are swapped; the latitude comes first";
        // This is false for NaN too.
        var isOnEarth = double.Abs(place.Longitude) <= 360
            && double.Abs(place.Latitude) <= 180
            && double.Abs(place.Height) <= MaxDistance;
        if (!isOnEarth)
            return "it is no place on Earth; give degrees with decimals, and the height in metres";
        if (double.Abs(place.Latitude) > 90)
            return $"a latitude of {place.Latitude} is beyond the pole, so {Swapped}";
        if (datum is not { } origin)
            return null;
        var distance = origin.ToLocal(place).Length;
        if (distance <= MaxDistance)
            return null;
        var isSwapped = origin.ToLocal(new(place.Longitude, place.Latitude, place.Height)).Length <= MaxDistance;
        var advice = isSwapped
            ? $"so here or there {Swapped}"
            : $"and the limit is {MaxDistance / 1000} km; leave out what a receiver gives while it has no fix";
        return $"it is {distance / 1000:N0} km from the datum, {advice}";
    }

    /// <returns>Why a robot can take no GNSS fix at all; null if it can.</returns>
    public static string? FaultOfMap(Localization localization) =>
        localization is { HasSavedMap: true, Datum: null }
            ? "the saved map has no datum, so nothing says where on the globe it is; leave the fix out, "
                + "or create the robot with the datum that the map was made with"
            : null;

    /// <summary>The same fix in a datum's frame.</summary>
    /// <exception cref="InputException">It cannot be on this map.</exception>
    public static PositionFix InFrameOf(this GnssFix fix, Geodetic datum)
    {
        var place = WithHeight(fix.Place, datum.Height);
        if (FaultOf(place, datum) is { } fault)
            throw new InputException($"a GNSS fix cannot be used: {fault}");
        var rotation = datum.Axes * place.Axes.Transposed;
        var stated = fix.HasHeight ? InformationOf(fix.Noise) : InformationWithoutHeight(fix.Noise);
        var noise = PoseUncertainty.NoiseOf(rotation * stated * rotation.Transposed).WithLoss(fix.Noise.Loss);
        return new(datum.ToLocal(place), noise)
        {
            Time = fix.Time,
            Antenna = fix.Antenna,
            At = fix.At,
            Label = fix.Label,
        };
    }

    public static Factor ToFactor(this PositionFix fix, InterpolatedPose pose)
    {
        var space = pose.Offset.Space;
        var antenna = pose.Offset.ToWorld(fix.Antenna);
        var position = Value.Point(space, fix.Position);
        var factor = new PositionFactor(Key.Pose(space, pose.Step), position, NoiseIn(space, fix.Noise))
        {
            Mount = antenna == default ? (Value?)null : Value.IdentityPose(space).WithPosition(antenna),
            Label = fix.Label,
        };
        return pose.Attach(factor);
    }

    public static Noise NoiseIn(Space space, Noise noise)
    {
        if (noise.Dimension == space.PointKind.Dimension)
            return noise;
        var information = InformationOf(noise);
        if (space == Space.Spatial)
            return PoseUncertainty.NoiseOf(information).WithLoss(noise.Loss);
        // The Schur complement marginalises the height.
        var level = information.Z.Z > 0
            ? information + -1 / information.Z.Z * Matrix3.Outer(information.Z)
            : information;
        return Noise.FromInformation([level.X.X, level.X.Y, level.X.Y, level.Y.Y]).WithLoss(noise.Loss);
    }

    /// <summary>With a further error of so many metres along each axis, and without its loss.</summary>
    public static Noise Widened(Noise noise, double sigma) =>
        PoseUncertainty.NoiseOf(PoseUncertainty.Widened(InformationOf(noise), sigma * sigma * Matrix3.Identity));

    /// <summary>Along an axis of which the noise says nothing, it is that of a missing height.</summary>
    public static Matrix3 CovarianceOf(Noise noise) =>
        (InformationOf(noise) + 1 / (NoHeightSigma * NoHeightSigma) * Matrix3.Identity).InverseSymmetric;

    private static Geodetic WithHeight(Geodetic place, double otherwise) =>
        double.IsNaN(place.Height) ? place with { Height = otherwise } : place;

    private static Matrix3 InformationWithoutHeight(Noise noise) =>
        InformationOf(NoiseIn(Space.Planar, noise)) + Matrix3.Outer(new(0, 0, 1 / NoHeightSigma));

    private static Matrix3 InformationOf(Noise noise) => noise.Information switch
    {
        [var xx, var xy, _, var yy] => new(new(xx, xy, 0), new(xy, yy, 0), default),
        { Length: 9 } all => PoseUncertainty.Block(all.AsSpan(), 3, 0),
        _ => throw new InputException($"a fix's noise has 2 or 3 dimensions, not {noise.Dimension}"),
    };
}
