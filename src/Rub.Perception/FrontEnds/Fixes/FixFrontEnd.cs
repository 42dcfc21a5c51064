using Rub.Math.Factors;
using Rub.Perception.Localizing;

namespace Rub.Perception.FrontEnds.Fixes;

/// <summary>Fixes of position, from GNSS or in the map's own frame. The first GNSS fix may become the datum.</summary>
internal sealed class FixFrontEnd : IFrontEnd
{
    // In metres: how far a saved map may lie from where its datum says.
    private const double GeoreferenceSigma = 1;

    public FrontEndStep? Begin(StepContext step) => step.Frame.Fixes.IsEmpty ? null : new FixStep(this, step);

    private sealed class FixStep(FixFrontEnd fixes, StepContext step) : FrontEndStep
    {
        public override void Measure()
        {
            foreach (var fix in step.Frame.Fixes)
            {
                var local = InMapFrame(fix);
                var moment = step.Timeline.MomentOf(fix.Time, fix.At);
                step.Factors = step.Factors.Add(local.ToFactor(step.Timeline.Exactly(moment)));
            }
        }

        /// <summary>The belief may have been cut since the fixes were measured, and they outlast that.</summary>
        public override IFrontEnd Finish()
        {
            if (step.Localization.HasSavedMap && step.Frame.Fixes.Any(fix => fix is GnssFix))
                step.Localization = step.Localization with { HasGnssSinceCut = true };
            return fixes;
        }

        private PositionFix InMapFrame(Fix fix)
        {
            if (fix is not GnssFix global)
                return (PositionFix)fix;
            var world = step.Localization;
            if (FixGeometry.FaultOfMap(world) is { } fault)
                throw new InputException($"a GNSS fix cannot be used: {fault}");
            if (world.Datum is not { } datum)
                world = world with { Datum = FixGeometry.DatumOf([global]), DatumLacksHeight = !global.HasHeight };
            else if (world.DatumLacksHeight && global.HasHeight)
                world = world with { Datum = datum with { Height = global.Place.Height }, DatumLacksHeight = false };
            step.Localization = world;
            var local = global.InFrameOf(world.Datum!.Value);
            return world.HasSavedMap ? local with { Noise = NoiseInSavedMap(local.Noise) } : local;
        }

        /// <summary>
        /// A saved map cannot give way to a fix, so one that contradicts it must not pull the robot off it. While the
        /// robot is lost no gate can tell, and so the fix must be weak enough to give way to the map later.
        /// </summary>
        private Noise NoiseInSavedMap(Noise stated)
        {
            var isLost = step.Localization.State == TrackingState.Lost || step.Localization.MustCut
                || step.Frame.Resume is not null;
            var noise = isLost ? FixGeometry.Widened(stated, GeoreferenceSigma) : stated;
            return noise.WithLoss(stated.Loss ?? Loss.Of(LossKind.Gated));
        }
    }
}
