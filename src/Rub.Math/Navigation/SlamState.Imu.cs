using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;

namespace Rub.Math.Reuse;

// These two were released as members of the state. The solver itself does not use them.
public sealed partial class SlamState
{
    /// <summary>
    /// The newest velocity's variable, for a robot in space with an IMU: the IMU's own, in the map's frame.
    /// </summary>
    public Key? VelocityKey => FindStepKey(ImuFamilies.VelocityName);

    /// <summary>
    /// The newest bias's variable, for a robot with an IMU: the gyro's three numbers and then the accelerometer's, or
    /// in the plane the gyro's about the vertical.
    /// </summary>
    public Key? BiasKey => FindStepKey(Space == Space.Planar ? ImuFamilies.YawRateBiasName : ImuFamilies.BiasName);
}
