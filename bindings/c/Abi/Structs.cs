using System.Runtime.CompilerServices;

namespace Rub.Native.Abi;

// The types of rub.h, field by field.

internal enum Status
{
    Ok,
    InvalidArgument,
    InvalidHandle,
    Unsolvable,
    NoWay,
    Lost,
    FileError,
    CallbackFailed,
    Unsupported,
    OutOfMemory,
    InternalError,
}

internal enum NoiseForm
{
    Sigmas,
    Covariance,
    Information,
}

internal enum KeyKind
{
    Pose,
    Landmark,
    Variable,
}

internal enum ManifoldKind
{
    Vector,
    Pose,
}

internal unsafe struct RubArray(double* data, int count)
{
    public double* Data = data;
    public nuint Count = (nuint)count;
}

internal unsafe struct RubMatrix(double* data, int rows, int columns)
{
    public double* Data = data;
    public nuint Rows = (nuint)rows, Columns = (nuint)columns;
}

internal struct RubNoise
{
    public NoiseForm Form;
    public RubArray Numbers;
}

internal unsafe struct RubKey
{
    public KeyKind Kind;
    public int Index;
    public byte* Name;
}

internal unsafe struct RubObservation
{
    public byte* Type;
    public RubArray Value;
    public RubNoise Noise;
    public byte* Landmark, Id;
    public int* From, At;
    public double* Time;
    public RubArray Mount, Camera;
}

internal unsafe struct RubScan
{
    public double AngleMin, AngleIncrement, RangeMin, RangeMax;
    public float* Ranges;
    public nuint Count;
    public RubArray Mount;
    public double TimeIncrement, TimeOffset;
}

internal unsafe struct RubVariable
{
    public byte* Name;
    public int Index;
    public ManifoldKind Manifold;
    public RubArray Value;
    public RubNoise Prior;
}

internal unsafe struct RubEvaluation
{
    public RubArray* Values;
    public nuint ValueCount;
    public double* Error;
    public nuint Rows;
    public double* Jacobian;
    public nuint Columns;
}

internal unsafe struct RubFactor
{
    public RubKey* Keys;
    public nuint KeyCount, Rows;
    public RubNoise Noise;
    public byte* Id;
    public delegate* unmanaged<void*, RubEvaluation*, int> Evaluate;
    public int HasJacobian, IsTrusted;
    public delegate* unmanaged<void*, void> Release;
    public void* User;
}

internal struct RubAnswer
{
    public int Step, Settled, Lost, Rejected;
    public int PoseSize, Dimension, VelocitySize, BiasSize, GeodeticSize;
    public int Cache, Kept, Removed, Added;
    public double UpdateMs, ImuGap;
    public InlineArray7<double> Pose;
    public Doubles36 Covariance;
    public InlineArray3<double> Velocity;
    public InlineArray9<double> VelocityCovariance;
    public InlineArray6<double> Bias;
    public InlineArray3<double> Geodetic;
}

[InlineArray(36)]
internal struct Doubles36
{
    private double first;
}

internal struct RubOutlook
{
    public RubArray Action, Pose;
    public double PositionSigma;
}

internal unsafe struct RubObjective
{
    public delegate* unmanaged<void*, RubOutlook*, double*, int> Cost;
    public void* User;
}

internal unsafe struct RubGrid
{
    public byte* Cells;
    public nuint Width, Height;
    public double OriginX, OriginY, Resolution;
}
