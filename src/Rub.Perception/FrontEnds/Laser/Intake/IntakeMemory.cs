using System.Numerics;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>What a robot has learnt of one laser's scans.</summary>
internal sealed record LaserTraits(BeamTiming Timing, SelfFilter Filter)
{
    public static LaserTraits Unknown { get; } = new(BeamTiming.Untried, SelfFilter.Empty);
}

/// <summary>What <see cref="ScanIntake"/> remembers. It changes only with a keyframe.</summary>
/// <param name="Lasers">By number, as far as anything has been learnt.</param>
internal sealed record IntakeMemory(ImmutableSortedDictionary<int, LaserTraits> Lasers)
{
    // So many keyframes back, what has just been learnt to travel is taken out.
    private const int PurgedKeyframes = 8;

    public static IntakeMemory None { get; } = new(ImmutableSortedDictionary<int, LaserTraits>.Empty);

    public LaserTraits this[int laser] => Lasers.GetValueOrDefault(laser, LaserTraits.Unknown);

    public bool TimesBeamsAs(IntakeMemory earlier) =>
        this == earlier || Lasers.All(entry => entry.Value.Timing.CorrectsAs(earlier[entry.Key].Timing));

    /// <returns>Itself, if they are the same.</returns>
    public IntakeMemory With(int laser, LaserTraits traits) =>
        traits == this[laser] ? this : new(Lasers.SetItem(laser, traits));

    /// <summary>
    /// Gives it to a front end before each keyframe. The recent ones lose what it has only now learnt, which follows
    /// from the memory alone, so a journal keeps only that.
    /// </summary>
    public LaserFrontEnd HandTo(LaserFrontEnd laser)
    {
        var news = Lasers.ToDictionary(entry => entry.Key, entry => entry.Value.Filter.News);
        if (news.Values.All(filter => filter.LeavesAllIn))
            return laser with { Intake = this };
        var local = laser.Local.Keyframes.ToArray();
        var kept = laser.Keyframes;
        for (var at = int.Max(0, local.Length - PurgedKeyframes); at < local.Length; at++)
        {
            local[at] = local[at] with { Scan = local[at].Scan.Changed(Purged) };
            kept = kept.WithScan(local[at].Step, local[at].Scan);
        }
        return laser with { Intake = this, Local = new([.. local]), Keyframes = kept };

        Sweep Purged(Sweep sweep) => news.GetValueOrDefault(sweep.Laser, SelfFilter.Empty).Apply(sweep, _ => false);
    }

    /// <summary>Of the lasers that still send scans.</summary>
    public IEnumerable<HealthEntry> Health(LaserRoster roster, LocalMap local) =>
        from entry in Lasers
        where local.Keyframes.Any(keyframe => keyframe.Scan.SweepOf(entry.Key) is not null)
        let mount = roster.Mounts.ElementAtOrDefault(entry.Key)
        let origin = new Vector2((float)mount.X, (float)mount.Y)
        from found in entry.Value.Timing.Health(entry.Key)
            .Concat(SelfFilterHealth.Of(entry.Value.Filter, entry.Key, origin))
        select found;
}
