using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Perception.Mapping.Landmarks;

/// <summary>
/// Tells whether the baseline between two views is significant. One camera gives only its direction, so its length is
/// the scale of all that is triangulated from them. If that may yet turn out to be zero or less, the map can collapse.
/// </summary>
/// <param name="guess">Where the odometry puts a new pose.</param>
/// <param name="motion">How far that may be out.</param>
internal sealed class BaselineCheck(StepBuilder step, Pose3 guess, Noise motion)
{
    private const int PoseSize = 6;

    // In sigmas. The chance that later odometry takes back a baseline of z is about exp(−2z²), and more for one that
    // was waited for.
    private const double AlongSeenDirection = 2.5, InAnyDirection = 5;

    // A sigma that is estimated from a few steps may be far too small, so it takes more of those.
    private const double ByScatter = 10;
    private const int MinScatterSteps = 3, MaxScatterSteps = 16;

    private readonly Dictionary<(int From, int To), Matrix3> covariances = [];

    /// <summary>Whether two poses are surely apart, with no help from the camera.</summary>
    public bool IsSignificant(int from, int to)
    {
        var translation = Translation(from, to);
        // A robot without odometry may know its poses in other ways, but only once they are in the belief.
        var known = int.Min(to, step.Prepared.Step);
        return InSigmas(from, to, translation) >= InAnyDirection
            || InSigmas(from, known, Translation(from, known)) >= InAnyDirection
            || IsSteady(from, to, translation);
    }

    /// <summary>Whether the robot has surely gone the way that the camera saw.</summary>
    public bool IsSignificantAlong(int from, int to, Point3 seen) =>
        InSigmas(from, to, seen) >= AlongSeenDirection || IsSteady(from, to, seen);

    private static Matrix3 InWorld(in Matrix3 block, Rotation3 ofRows, Rotation3 ofColumns) =>
        ofRows.Matrix * block * ofColumns.Inverse.Matrix;

    private static Matrix3 Block(Func<int, int, double> entry)
    {
        return new(Row(0), Row(1), Row(2));

        Point3 Row(int row) => new(entry(row, 0), entry(row, 1), entry(row, 2));
    }

    private Point3 PositionAt(int index) =>
        (index > step.Prepared.Step ? guess : step.EarlierPose(index).AsPose3()).Position;

    private Point3 Translation(int from, int to) => PositionAt(to) - PositionAt(from);

    /// <summary>How far the robot has gone in a direction; not a number without one.</summary>
    private double InSigmas(int from, int to, Point3 direction)
    {
        var last = step.Prepared.Step;
        var covariance = to <= last
            ? Covariance(from, to)
            : Covariance(from, last) + InWorld(MotionCovariance(), guess.Rotation, guess.Rotation);
        return direction.Dot(Translation(from, to)) / double.Sqrt(double.Abs(direction.Dot(covariance * direction)));
    }

    /// <summary>
    /// Stated sigmas are often cautious, and a slow robot would never outrun them. This takes the sigma instead from
    /// how the latest steps scatter, or from how far they miss the direction, whichever gives more.
    /// </summary>
    private bool IsSteady(int from, int to, Point3 direction)
    {
        var count = int.Min(to - from, MaxScatterSteps);
        if (count < MinScatterSteps)
            return false;
        var mean = 1.0 / count * Translation(to - count, to);
        var squares = Enumerable.Range(to - count, count)
            .Select(at => Translation(at, at + 1) - mean)
            .Sum(offset => offset.Dot(offset));
        var translation = Translation(from, to);
        var unit = 1 / direction.Length * direction;
        var miss = translation.Cross(unit);
        var variance = double.Max((to - from) * squares / (3 * (count - 1)), miss.Dot(miss) / 2);
        return translation.Dot(unit) > ByScatter * double.Sqrt(variance);
    }

    /// <summary>Of the translation, given the rotation, which the camera sees well.</summary>
    private Matrix3 MotionCovariance()
    {
        var information = Block((row, column) => motion.Information[row * PoseSize + column]);
        var unit = Matrix3.Identity;
        return new(
            information.SolveSymmetric(unit.X), information.SolveSymmetric(unit.Y), information.SolveSymmetric(unit.Z));
    }

    /// <summary>Of the difference between two positions in the belief.</summary>
    private Matrix3 Covariance(int from, int to)
    {
        if (from == to)
            return default;
        if (covariances.TryGetValue((from, to), out var known))
            return known;
        var joint = step.Prepared.Belief.Covariance(Key.Pose(Space.Spatial, from), Key.Pose(Space.Spatial, to));
        Rotation3[] rotations = [step.EarlierPose(from).AsPose3().Rotation, step.EarlierPose(to).AsPose3().Rotation];
        var covariance = Between(0, 0) + Between(1, 1) + -1 * (Between(0, 1) + Between(1, 0));
        covariances[(from, to)] = covariance;
        return covariance;

        Matrix3 Between(int a, int b)
        {
            var block = Block((row, column) => joint[a * PoseSize + row, b * PoseSize + column]);
            return InWorld(block, rotations[a], rotations[b]);
        }
    }
}
