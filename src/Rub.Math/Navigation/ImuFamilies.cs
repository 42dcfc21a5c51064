using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Math.Navigation;

/// <summary>The variables that a robot with an IMU has beside each pose.</summary>
internal static class ImuFamilies
{
    // Stored variables name their family, so these never change.
    public const string VelocityName = "IMU velocity", BiasName = "IMU bias", YawRateBiasName = "gyro bias";
    private const string ClockOffsetName = "IMU clock offset", TrialOffsetName = "IMU clock offset on trial";

    private static readonly KeyFamily VelocityFamily = KeyFamily.Of(VelocityName, Manifold.Vector(3));
    private static readonly KeyFamily BiasFamily = KeyFamily.Of(BiasName, Manifold.Vector(6));
    private static readonly KeyFamily YawRateBiasFamily = KeyFamily.Of(YawRateBiasName, Manifold.Vector(1));
    private static readonly KeyFamily ClockOffsetFamily = KeyFamily.Of(ClockOffsetName, Manifold.Vector(1));
    private static readonly KeyFamily TrialOffsetFamily = KeyFamily.Of(TrialOffsetName, Manifold.Vector(1));

    extension(KeyFamily)
    {
        /// <summary>The IMU's own velocity, in the map's frame.</summary>
        public static KeyFamily Velocities => VelocityFamily;

        /// <summary>An <see cref="ImuBias"/>.</summary>
        public static KeyFamily Biases => BiasFamily;

        /// <summary>In the plane: the gyro's bias about the vertical.</summary>
        public static KeyFamily YawRateBiases => YawRateBiasFamily;

        /// <summary>In seconds: by how much the IMU's stamps are later than the steps'.</summary>
        public static KeyFamily ClockOffsets => ClockOffsetFamily;

        /// <summary>Each stands for the clock offsets of many steps, while it is tried whether there is any.</summary>
        public static KeyFamily TrialClockOffsets => TrialOffsetFamily;
    }

    extension(Key key)
    {
        /// <summary>Whether it is a velocity, a bias or a clock offset.</summary>
        public bool IsInertial => key.Family == VelocityFamily
            || key.Family == BiasFamily
            || key.Family == YawRateBiasFamily
            || key.Family == ClockOffsetFamily
            || key.Family == TrialOffsetFamily;
    }

    [ModuleInitializer]
    [SuppressMessage("Usage", "CA2255", Justification = "A stored belief may be read before any IMU code has run.")]
    internal static void Declare()
    {
        VelocityFamily.Declare(new() { BelongsToStep = true, OrderInStep = -1, Transform = new VelocityTransform() });
        BiasFamily.Declare(new() { BelongsToStep = true });
        YawRateBiasFamily.Declare(new() { BelongsToStep = true });
        ClockOffsetFamily.Declare(new() { BelongsToStep = true });
    }
}
