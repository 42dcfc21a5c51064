using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.PathPlanning;

/// <summary>
/// The belief's joint marginal over the robot's pose and a few keyframes, as motions and closures would change it. So a
/// closure improves the keyframes behind the robot too. It changes in place.
/// </summary>
internal sealed class JointForecast
{
    // Each in the frames of its two poses. The robot is 0.
    private readonly Matrix3[,] blocks;
    private readonly Pose2[] poses;

    /// <param name="keyframes">Their poses, none twice. The newest may be one.</param>
    public JointForecast(SlamState slam, ImmutableArray<Key> keyframes)
    {
        Keyframes = keyframes;
        Key[] all = [slam.PoseKey, .. keyframes];
        Key[] distinct = [.. all.Distinct()];
        var joint = slam.Belief.Covariance(distinct);
        poses = Array.ConvertAll(all, key => slam.Belief.PointOf(key).AsPose2());
        poses[0] = slam.Pose.AsPose2();
        var firsts = Array.ConvertAll(all, key => 3 * Array.IndexOf(distinct, key));
        blocks = new Matrix3[Count, Count];
        for (var row = 0; row < Count; row++)
            for (var column = 0; column < Count; column++)
                blocks[row, column] = new(
                    RowOf(firsts[row], firsts[column]),
                    RowOf(firsts[row] + 1, firsts[column]),
                    RowOf(firsts[row] + 2, firsts[column]));

        Point3 RowOf(int row, int column) => new(joint[row, column], joint[row, column + 1], joint[row, column + 2]);
    }

    public ImmutableArray<Key> Keyframes { get; }

    /// <summary>Of the robot's pose.</summary>
    public Matrix3 Covariance => blocks[0, 0];

    private int Count => poses.Length;

    public Matrix3 CovarianceOf(Key keyframe) => blocks[IndexOf(keyframe), IndexOf(keyframe)];

    /// <param name="noise">The covariance that the motion adds, at its end.</param>
    public void Move(in Pose2 motion, in Matrix3 noise)
    {
        var carry = PoseUncertainty.Carrying(motion);
        poses[0] *= motion;
        blocks[0, 0] = blocks[0, 0].CarriedBy(motion) + noise;
        for (var other = 1; other < Count; other++)
        {
            blocks[0, other] = carry * blocks[0, other];
            blocks[other, 0] = blocks[0, other].Transposed;
        }
    }

    /// <summary>Measures the robot's pose from a keyframe's.</summary>
    public void Close(Key keyframe, in Matrix3 noise)
    {
        var at = IndexOf(keyframe);
        Condition(at, -1 * PoseUncertainty.Carrying(poses[at].Between(poses[0])), noise);
    }

    /// <summary>Measures the robot's pose in a map that does not move.</summary>
    public void Fix(in Matrix3 noise) => Condition(0, default, noise);

    /// <summary>Over the robot and some of the keyframes, in that order.</summary>
    public double[,] Matrix(ImmutableArray<Key> some)
    {
        int[] indices = [0, .. some.Select(IndexOf)];
        var matrix = new double[3 * indices.Length, 3 * indices.Length];
        for (var row = 0; row < 3 * indices.Length; row++)
            for (var column = 0; column < indices.Length; column++)
                (matrix[row, 3 * column], matrix[row, 3 * column + 1], matrix[row, 3 * column + 2]) =
                    blocks[indices[row / 3], indices[column]].Row(row % 3);
        return matrix;
    }

    private int IndexOf(Key keyframe) => Keyframes.IndexOf(keyframe) + 1;

    /// <summary>Kalman's update, for a measurement of the robot's error plus a matrix times another pose's.</summary>
    private void Condition(int other, in Matrix3 jacobian, in Matrix3 noise)
    {
        var cross = new Matrix3[Count];
        for (var at = 0; at < Count; at++)
            cross[at] = blocks[at, 0] + blocks[at, other] * jacobian.Transposed;
        var weight = (cross[0] + jacobian * cross[other] + noise).Symmetric.InverseSymmetric;
        for (var row = 0; row < Count; row++)
        {
            var gain = -1 * (cross[row] * weight);
            for (var column = row; column < Count; column++)
            {
                blocks[row, column] += gain * cross[column].Transposed;
                blocks[column, row] = column == row ? blocks[row, row].Symmetric : blocks[row, column].Transposed;
            }
        }
    }
}
