using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Math.Reuse.Marginalization;
using Rub.Perception.Localizing;
using Rub.Perception.Mapping.Landmarks;

namespace Rub.Perception.FrontEnds;

/// <summary>
/// One kind of sensor, with all that it remembers. It is immutable, so a refused step leaves no trace. No front end
/// names another: what they share is in the <see cref="StepContext"/>.
/// </summary>
internal interface IFrontEnd
{
    /// <returns>Its part in a step; null if the step has nothing for it.</returns>
    FrontEndStep? Begin(StepContext step);

    /// <summary>Without what it knew of the variables that have left the belief.</summary>
    /// <param name="mapped">The landmarks that are left.</param>
    IFrontEnd Forget(Reduction reduction, LandmarkNames mapped) => this;

    /// <summary>Adds its own part to what the robot says of its sensors. It must be cheap.</summary>
    SensorStatus Describe(SensorStatus status, Localization localization) => status;

    /// <summary>What the belief has learnt of the sensor itself.</summary>
    IEnumerable<CalibrationEstimate> Calibration(SlamState slam) => [];

    /// <summary>What it has found wrong with the sensor.</summary>
    IEnumerable<HealthEntry> Health(SlamState slam) => [];

    /// <summary>Whether it would notice that the robot is lost, so that each answer says whether it is.</summary>
    bool CanLoseRobot => false;

    /// <summary>Whether it knows the pose too loosely to say that the robot is localised.</summary>
    bool IsUnsure(SlamState slam) => false;

    // The rest of a step's work is done while the robot moves.

    /// <summary>For a frame without odometry: the motion that the sensor expects, if it has any idea.</summary>
    Motion? Extrapolate(Frame coming) => null;

    /// <summary>Whether <see cref="Prepare"/> has work to do.</summary>
    bool NeedsPreparing => false;

    /// <summary>Fills the caches that the next step would otherwise wait for.</summary>
    void Prepare()
    {
    }

    /// <returns>
    /// A search whose result comes back as <see cref="StepContext.SearchResult"/>; null if none is due.
    /// </returns>
    BackgroundTask<ISearchResult>? DueSearch(SlamState slam, Localization localization) => null;

    // These have a say in what a robot retains; see IRetentionHints.

    /// <summary>Whether its motions may pass over poses, which are then of no further use.</summary>
    bool SkipsPoses => false;

    int OldestNeeded(PerceptionState perception, int newest) => newest;

    int SpareLandmarks(Localization localization) => 0;

    bool IsTransient(string landmark) => false;

    bool Covers(Localization localization, Key mapPose, Key pose, in Value offset) => true;
}

/// <summary>A front end whose samples are the robot's action, as an IMU's are in space.</summary>
internal interface IMotionModel
{
    /// <summary>Predicts the step that will bring these samples.</summary>
    /// <param name="time">That of the step; by default the last sample's.</param>
    IPolicy Intend(StepTimes times, ImmutableArray<ImuSample> samples, double? time);
}
