using MathNet.Numerics.Distributions;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Kernels;
using Rub.Math.Reuse;
using Rub.Math.Sensors;

namespace Rub.Math.Planning;

/// <summary>
/// The marginal over the newest pose and some landmarks, as a dense covariance. Steps that touch nothing else change it
/// just as they would change the whole belief, at a cost that does not depend on the map. It changes in place: copy it
/// to branch.
/// </summary>
internal sealed unsafe class LocalBelief
{
    private readonly Sensor? sensor;
    private readonly Landmark[] landmarks;
    private readonly double[] covariance;
    private readonly int size, poseSize, pointSize;

    // One row a sample: how far its observations have moved the pose's mean. All share the covariance, and so the
    // gains.
    private double[] sampleOffsets = [];
    private double[] draws = [];
    private int drawn;
    private Value linearizedAt;

    private LocalBelief(Sensor? sensor, Landmark[] landmarks, double[] covariance, Value pose, Value linearizedAt)
    {
        this.sensor = sensor;
        this.landmarks = landmarks;
        this.covariance = covariance;
        Pose = pose;
        this.linearizedAt = linearizedAt;
        poseSize = pose.Dimension;
        pointSize = pose.Space.PointKind.Dimension;
        size = poseSize + landmarks.Length * pointSize;
    }

    /// <summary>The mean, if every observation is the most likely one.</summary>
    public Value Pose { get; private set; }

    public double PositionSigma =>
        double.Sqrt(covariance[0] + covariance[size + 1] + (pointSize == 3 ? covariance[2 * size + 2] : 0));

    public int Samples => sampleOffsets.Length / poseSize;

    public static LocalBelief Of(SlamState state, Sensor? sensor, IReadOnlyList<Key> keys, int samples = 0)
    {
        var belief = state.Belief;
        var joint = belief.Covariance([state.PoseKey, .. keys]);
        var covariance = new double[joint.Length];
        Buffer.BlockCopy(joint, 0, covariance, 0, joint.Length * sizeof(double));
        Landmark[] landmarks =
            [.. keys.Select(key => new Landmark(belief.Estimate(key).Position, belief.PointOf(key)))];
        var local = new LocalBelief(sensor, landmarks, covariance, state.Pose, belief.PointOf(state.PoseKey));
        if (samples == 0)
            return local;
        // Every candidate draws the same numbers, so that luck does not choose between them.
        local.sampleOffsets = new double[samples * local.poseSize];
        local.draws = new double[(samples * 16) + 4093];
        Normal.Samples(new Random(state.Step), local.draws, 0, 1);
        return local;
    }

    public double PoseCovariance(int row, int column) => covariance[row * size + column];

    /// <summary>A copy of the whole covariance, without what rounding has left of asymmetry.</summary>
    public double[,] JointCovariance()
    {
        var joint = new double[size, size];
        for (var row = 0; row < size; row++)
            for (var column = row; column < size; column++)
                joint[row, column] = joint[column, row] = covariance[row * size + column];
        return joint;
    }

    /// <summary>The mean after one sample's observations.</summary>
    public Value SampledPose(int sample) => Pose.Retract(sampleOffsets.AsSpan(sample * poseSize, poseSize));

    public LocalBelief Copy() => With(landmarks, [.. covariance]);

    /// <summary>A copy without the landmarks that these actions never bring into view.</summary>
    public LocalBelief CopyFor(ReadOnlySpan<Value> actions)
    {
        var seen = new bool[landmarks.Length];
        var pose = Pose;
        foreach (var action in actions)
        {
            pose = pose.Compose(action);
            for (var i = 0; i < seen.Length; i++)
                seen[i] = seen[i] || Sees(pose, i);
        }
        List<int> kept = [.. Enumerable.Range(0, poseSize)];
        for (var column = poseSize; column < size; column++)
            if (seen[(column - poseSize) / pointSize])
                kept.Add(column);
        var part = new double[kept.Count * kept.Count];
        var next = 0;
        foreach (var row in kept)
            foreach (var column in kept)
                part[next++] = covariance[row * size + column];
        return With([.. landmarks.Where((_, i) => seen[i])], part);
    }

    /// <summary>Moves, and then observes the landmarks in view.</summary>
    /// <param name="noise">The motion's covariance, by rows.</param>
    public Outlook Step(in Value action, double[] noise)
    {
        Move(action, noise);
        for (var i = 0; i < landmarks.Length; i++)
            if (Sees(Pose, i))
                Observe(i);
        return new(action, Pose, PositionSigma);
    }

    private LocalBelief With(Landmark[] some, double[] theirCovariance) =>
        new(sensor, some, theirCovariance, Pose, linearizedAt)
        {
            sampleOffsets = [.. sampleOffsets],
            draws = draws,
            drawn = drawn,
        };

    private bool Sees(in Value pose, int landmark) =>
        sensor is not null && sensor.Sees(pose.ToLocal(landmarks[landmark].Mean));

    /// <summary>Σ ← F Σ Fᵀ + Q on the pose's rows and columns.</summary>
    private void Move(in Value action, double[] noise)
    {
        Pose = Pose.Compose(action);
        Span<double> transition = stackalloc double[poseSize * poseSize];
        Adjoint(Pose.Between(linearizedAt), transition);
        linearizedAt = Pose;
        for (var column = 0; column < size; column++)
            Transform(transition, covariance.AsSpan(column), size);
        for (var row = 0; row < poseSize; row++)
        {
            Transform(transition, covariance.AsSpan(row * size), 1);
            for (var column = 0; column < poseSize; column++)
                covariance[row * size + column] += noise[row * poseSize + column];
            for (var column = poseSize; column < size; column++)
                covariance[column * size + row] = covariance[row * size + column];
        }
        for (var start = 0; start < sampleOffsets.Length; start += poseSize)
            Transform(transition, sampleOffsets.AsSpan(start), 1);
    }

    private void Observe(int landmark)
    {
        var rows = sensor!.Noise.Dimension;
        var columns = poseSize + pointSize;
        Span<double> error = stackalloc double[rows], jacobian = stackalloc double[rows * columns];
        Span<double> whitened = stackalloc double[columns];
        jacobian.Clear();
        // The Jacobian is taken where the tree would take it: at other points it would seem to know the map's heading.
        var observation = new Observation(sensor.Model, default, sensor.Noise);
        var noise = observation.NoiseAt(Pose.ToLocal(landmarks[landmark].LinearizedAt.Position));
        observation = observation with { Noise = noise };
        var factor = new LandmarkFactor(Key.Pose(Pose.Space, 0), Key.Landmark(Pose.Space, 0), observation);
        factor.Evaluate([Pose, landmarks[landmark].LinearizedAt], error, jacobian);
        for (var row = 0; row < rows; row++)
        {
            whitened.Clear();
            for (var k = 0; k < rows; k++)
                for (var column = 0; column < columns; column++)
                    whitened[column] += noise.Whitening[row * rows + k] * jacobian[k * columns + column];
            Condition(whitened, landmark * pointSize);
        }
    }

    /// <summary>
    /// For one whitened row h: with g = Σhᵀ and s = hΣhᵀ + 1, Σ ← Σ − ggᵀ/s, and a sample's mean moves by g·N(0, 1)/√s.
    /// </summary>
    private void Condition(ReadOnlySpan<double> row, int offset)
    {
        Span<double> gain = stackalloc double[size];
        gain.Clear();
        var variance = 1.0;
        fixed (double* matrix = covariance, g = gain)
        {
            for (var k = 0; k < row.Length; k++)
                DenseKernels.Best.AddScaled(g, matrix + (k < poseSize ? k : k + offset) * size, row[k], size);
            for (var k = 0; k < row.Length; k++)
                variance += row[k] * g[k < poseSize ? k : k + offset];
            for (var k = 0; k < size; k++)
                DenseKernels.Best.AddScaled(matrix + k * size, g, -g[k] / variance, size);
        }
        for (var start = 0; start < sampleOffsets.Length; start += poseSize)
        {
            drawn = (drawn + 1) % draws.Length;
            var innovation = draws[drawn] / double.Sqrt(variance);
            for (var k = 0; k < poseSize; k++)
                sampleOffsets[start + k] += gain[k] * innovation;
        }
    }

    private void Transform(ReadOnlySpan<double> matrix, Span<double> vector, int stride)
    {
        Span<double> old = stackalloc double[Manifold.MaxDimension];
        for (var k = 0; k < poseSize; k++)
            old[k] = vector[k * stride];
        for (var row = 0; row < poseSize; row++)
        {
            var sum = 0.0;
            for (var k = 0; k < poseSize; k++)
                sum += matrix[row * poseSize + k] * old[k];
            vector[row * stride] = sum;
        }
    }

    /// <summary>The matrix that takes a tangent at a pose to the frame in which the pose is given.</summary>
    private static void Adjoint(in Value pose, Span<double> matrix)
    {
        if (pose.Kind == ValueKind.Pose2)
        {
            var planar = pose.AsPose2();
            new Matrix3(new(planar.Cos, -planar.Sin, planar.Y), new(planar.Sin, planar.Cos, -planar.X), new(0, 0, 1))
                .CopyTo(matrix, 3);
            return;
        }
        var rotation = pose.AsPose3().Rotation.Matrix;
        matrix.Clear();
        rotation.CopyTo(matrix, 6);
        (Matrix3.Skew(pose.Position) * rotation).CopyTo(matrix[3..], 6);
        rotation.CopyTo(matrix[(3 * 6 + 3)..], 6);
    }

    private readonly record struct Landmark(Point3 Mean, Value LinearizedAt);
}
