using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Localizing;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>The part of a laser's step that takes in what a search has found.</summary>
internal sealed class SearchIntake(StepContext context)
{
    private readonly SlamState prepared = context.Prepared;

    /// <summary>The step that a check has shown to be the first at another place.</summary>
    public int? ArrivedAt { get; private set; }

    /// <summary>Null unless the belief must forget where the robot is, and it must be looked for there.</summary>
    public Resumption? Correction { get; private set; }

    public LaserFrontEnd Take(LoopSearchResult found, LaserFrontEnd next)
    {
        var closures = found.Closures.RemoveAll(closure => !closure.Keys.All(prepared.Belief.Contains));
        context.Factors = context.Factors.AddRange(closures);
        next = next with
        {
            Searched = found.Keyframe.Step,
            Noise = found.Taught(next.Noise),
            Counts = next.Counts with
            {
                Closures = next.Counts.Closures + closures.Length,
                Late = next.Counts.Late + found.Closures.Length - closures.Length,
            },
            Ahead = next.Ahead with { SearchMs = next.Ahead.SearchMs + found.Milliseconds },
        };
        if (next.Kidnaps.SuspectAt <= found.Keyframe.Step)
        {
            ArrivedAt = found.IsElsewhere ? next.Kidnaps.SuspectAt : null;
            next = next with { Kidnaps = next.Kidnaps with { SuspectAt = null } };
        }
        if (found.NeedsCheck)
            next = next with { Kidnaps = next.Kidnaps.Suspecting(found.Keyframe.Step, next.ScanCount) };
        return found.InMap is { } inMap ? Take(inMap, found.Keyframe, next) : next;
    }

    private static Key KeyOf(int step) => Key.Pose(Space.Planar, step);

    private LaserFrontEnd Take(MapSearchResult found, Keyframe keyframe, LaserFrontEnd next)
    {
        if (found.Anchor is { } left && !prepared.Belief.Contains(KeyOf(left.Step)))
            return next;
        if (found is { CorrectsFirstPose: true, Fix: { } corrected } && !TryWidenFirstPrior())
        {
            Correction = new(corrected.Pose * keyframe.Tracked.Between(next.Tracking!.Pose));
            return next;
        }
        // Fixes that are off the map would pull the belief away from this pose, so a later scan must confirm it.
        if (found is { Fix: not null, Anchor: null } && context.Localization.IsPlacedByGnssAlone)
            found = found with { Verdict = MapVerdict.Vague };
        var (history, localization) = next.History.After(found, keyframe, context.Localization);
        context.Localization = localization;
        var kidnaps = next.Kidnaps.After(found.Kidnap, localization.CutAt);
        var goesOnSearching = localization.State == TrackingState.Lost || found.Verdict == MapVerdict.Unknown;
        next = next with { History = history, Kidnaps = kidnaps, GivenSigma = found.GivenSigma ?? next.GivenSigma };
        if (!goesOnSearching)
            next = next with { Relocalization = kidnaps.ApartSince > 0 ? new() : null };
        if (found.Fix is not { } fix)
            return next;
        var prior = PriorOf(keyframe, fix, next.Tracking!);
        Factor factor = prior;
        if (found.Anchor is { } anchor)
        {
            var offset = anchor.Pose.Between(prior.Measured.AsPose2());
            factor = new RelativePoseFactor(KeyOf(anchor.Step), prior.Keys[0], offset, prior.Noise);
        }
        context.Factors = context.Factors.Add(factor);
        return next with { Margin = next.Margin with { AtFix = keyframe.Margin } };
    }

    /// <returns>False if the belief no longer holds it.</returns>
    private bool TryWidenFirstPrior()
    {
        if (FirstPrior.In(prepared) is not { } held)
            return false;
        var stated = PoseUncertainty.Block(held.Source.Noise.Information.AsSpan(), 3, 0).InverseSymmetric;
        var widened = PoseUncertainty.NoiseOfCovariance(stated + Relocalization.GivenCovariance);
        context.Revise(held.Source.WithNoise(widened), replacing: held.Id);
        return true;
    }

    /// <summary>If the keyframe's pose has left the belief, the fix is carried on to the newest.</summary>
    private PriorFactor PriorOf(Keyframe keyframe, IcpResult fix, Tracking tracking)
    {
        if (prepared.Belief.Contains(KeyOf(keyframe.Step)))
            return new(KeyOf(keyframe.Step), fix.Pose, PoseUncertainty.NoiseOf(fix.Information));
        var since = keyframe.Tracked.Between(tracking.Pose);
        var covariance = fix.Information.InverseSymmetric.CarriedBy(since) + WheelNoise.UsualError(since);
        return new(prepared.PoseKey, fix.Pose * since, PoseUncertainty.NoiseOfCovariance(covariance));
    }
}
