using Rub.Math.Factors;

namespace Rub.Perception.FrontEnds.Fixes;

/// <summary>Fixes of position, from GNSS or in the map's own frame. The first GNSS fix may become the datum.</summary>
internal sealed class FixFrontEnd : IFrontEnd
{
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

        public override IFrontEnd Finish() => fixes;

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
            return global.InFrameOf(world.Datum!.Value);
        }
    }
}
