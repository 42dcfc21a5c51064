using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Perception.Localizing;

namespace Rub.Perception.FrontEnds.Fixes;

/// <summary>Fixes of position, from GNSS or in the map's own frame. The first GNSS fix may become the datum.</summary>
internal sealed record FixFrontEnd : IFrontEnd
{
    public FixMemory Memory { get; init; } = FixMemory.None;

    private static FixParameters Parameters => FixParameters.Default;

    public FrontEndStep? Begin(StepContext step) => step.Frame.Fixes.IsEmpty ? null : new FixStep(this, step);

    public IEnumerable<CalibrationEstimate> Calibration(SlamState slam) => Memory.Findings.Calibration(slam.Space);

    public IEnumerable<HealthEntry> Health(SlamState slam) =>
        Memory.Findings.Health(isDrifting: Memory.Drift is not null, hasJumped: Memory.Jump is not null);

    /// <summary>While fixes have a bias, the next is tied to the last one's, and compared with its pose.</summary>
    public int OldestNeeded(PerceptionState perception, int newest)
    {
        if (Memory.Last is not { } last || (Memory.Jump ?? Memory.Drift) is not { } head)
            return newest;
        var isRecent = perception.Times[newest] - last.Time <= Parameters.MaxInterval;
        return isRecent ? int.Min(head.Step, last.Moment.Step) : newest;
    }

    private sealed class FixStep(FixFrontEnd fixes, StepContext step) : FrontEndStep
    {
        private readonly FixErrorModel model = new(step, fixes.Memory);

        private bool IsLost => step.Localization.State == TrackingState.Lost
            || step.Localization.MustCut
            || step.Frame.Resume is not null;

        public override void Measure()
        {
            if (IsLost)
                model.Restart();
            foreach (var fix in step.Frame.Fixes)
                step.Factors = step.Factors.Add(FactorOf(fix));
            var offset = model.JumpOffset;
            if (offset != step.Localization.FixJump)
                step.Localization = step.Localization with { FixJump = offset };
        }

        /// <summary>The belief may have been cut since the fixes were measured, and they outlast that.</summary>
        public override IFrontEnd Finish()
        {
            if (step.Localization.HasSavedMap && step.Frame.Fixes.Any(fix => fix is GnssFix))
                step.Localization = step.Localization with { HasGnssSinceCut = true };
            return step.Localization.UsesWorldFrame ? fixes with { Memory = model.Memory } : fixes;
        }

        private Factor FactorOf(Fix fix)
        {
            var local = InMapFrame(fix);
            var moment = step.Timeline.MomentOf(fix.Time, fix.At);
            var pose = step.Timeline.Exactly(moment);
            var stated = local.ToFactor(pose);
            var hasContext = step.Localization.UsesWorldFrame && !IsLost && pose.Step >= step.Prepared.Horizon;
            if (!hasContext || (fix.Time ?? step.Times[moment.Step]) is not { } time)
                return stated;
            var position = Value.Point(step.Space, local.Position).Position;
            var arm = pose.Offset.ToWorld(fix.Antenna);
            var level = step.Space == Space.Planar ? arm with { Z = 0 } : arm;
            var sample = new FixSample(time, position, fix.Antenna, new(pose.Step, pose.Fraction), level);
            var hasHeight = fix is not GnssFix { HasHeight: false };
            return model.Take(stated, sample, AxisVariances.StatedBy(fix.Noise, hasHeight));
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
            var noise = IsLost ? FixGeometry.Widened(stated, Parameters.GeoreferenceSigma) : stated;
            return noise.WithLoss(stated.Loss ?? Loss.Of(LossKind.Gated));
        }
    }
}
