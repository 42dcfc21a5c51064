using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Perception.Localizing;

namespace Rub.Perception.FrontEnds;

/// <summary>
/// The stage of a step that finds where the map lies in the world, for a robot that started without knowing: its
/// position from the first fix, and its heading from the path between fixes.
/// </summary>
internal static class WorldFrame
{
    // In radians: a belief that is this sure of its heading has not merely fitted noise.
    private const double SureHeading = 0.05;

    // In radians: iterations alone may not mend a heading that is further off.
    private const double WrongHeading = 0.5;

    public static void Find(StepContext step)
    {
        var isFirst = step.Prepared.Step < 0;
        if (isFirst && step.AddsPose)
            Initialize(step);
        if (!step.Localization.KnowsPosition)
            FindPosition(step);
        if (!isFirst && step.Before.Localization.KnowsPosition && step.Localization.SeeksHeading)
            FindHeading(step);
    }

    private static void Initialize(StepContext step)
    {
        if (step.Localization.HasRig && !step.Factors.Any(FirstPrior.IsOnPose))
        {
            var start = step.Start ?? Value.IdentityPose(step.Space);
            step.Start = start;
            step.Factors = step.Factors.Insert(0, FirstPrior.Unknown(start));
        }
        if (step.Factors.Where(FirstPrior.Is).ToArray() is [var only])
            step.Localization = step.Localization with
            {
                KnowsPosition = !FirstPrior.HasNoPosition(only),
                KnowsHeading = !FirstPrior.HasNoHeading(only),
            };
    }

    private static void FindPosition(StepContext step)
    {
        var prepared = step.Prepared;
        var fix = step.Factors.Select(InterpolatedFactor.Unwrapped).OfType<PositionFactor>().FirstOrDefault();
        if (fix is not null)
        {
            var pose = prepared.Step < 0 ? step.Start ?? prepared.Pose : step.Timeline.PoseAt(fix.Keys[0].Index);
            var translation = fix.Measured.Position - pose.ToWorld(fix.Mount?.Position ?? default);
            step.Alignment = step.Alignment with
            {
                Transform = Value.IdentityPose(step.Space).WithPosition(translation),
            };
        }
        var isTold = prepared.Step >= 0 && step.Factors.Any(FirstPrior.IsOnPose);
        if (fix is not null || isTold)
            step.Localization = step.Localization with { KnowsPosition = true };
    }

    /// <summary>
    /// An IMU has looked for it already. Odometry ties the heading to the path, so the whole map turns.
    /// </summary>
    private static void FindHeading(StepContext step)
    {
        var prepared = step.Prepared;
        var isFound = step.Alignment.FoundHeading || YawUncertainty.VarianceOf(prepared) < SureHeading * SureHeading;
        // Only a new fix or range can have changed the answer.
        var hasNews = !step.Sightings.IsEmpty || step.Factors.Any(factor => factor.Category == FactorCategory.Fix);
        var maySearch = !isFound && hasNews && step.Alignment.IsNone;
        if (maySearch && new YawInitializer(prepared).ByOdometry() is { } error)
        {
            isFound = true;
            if (double.Abs(error) > WrongHeading)
                step.Alignment =
                    new() { Transform = FrameAlignment.Swing(prepared.Pose, error, prepared.Pose.Position) };
        }
        step.Localization = step.Localization with { KnowsHeading = isFound };
    }
}
