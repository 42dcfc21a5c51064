using System.Runtime.CompilerServices;
using Rub.Math.Geometry;

namespace Rub.Math.Navigation;

/// <summary>
/// The readings between two times. They are taken to change evenly from one sample to the next, and to stay as they are
/// before the first and after the last.
/// </summary>
/// <param name="Samples">At least one, in the order of their times. They may reach beyond either end.</param>
internal sealed record ImuInterval(double Start, double End, ImmutableArray<ImuSample> Samples)
{
    /// <summary>In seconds: samples that are further apart leave a gap, in which the motion is only guessed.</summary>
    public const double LongestPause = 0.15;

    public double Seconds => End - Start;

    /// <summary>In seconds; 0 if there is none.</summary>
    public double LongestGap
    {
        get
        {
            var longest = double.Max(Samples[0].Time - Start, End - Samples[^1].Time);
            for (var i = 1; i < Samples.Length; i++)
                if (Samples[i].Time > Start && Samples[i - 1].Time < End)
                    longest = double.Max(longest, Samples[i].Time - Samples[i - 1].Time);
            return longest > LongestPause ? longest : 0;
        }
    }

    public bool IsSameAs(ImuInterval other) =>
        Start == other.Start && End == other.End && Samples.AsSpan().SequenceEqual(other.Samples.AsSpan());

    /// <summary>The segments between samples, in order.</summary>
    public ImuSegmentEnumerator GetEnumerator() => new(this);

    /// <summary>The time from one sample to the next, with its mean readings.</summary>
    /// <param name="Gap">In seconds: the length of the gap that it is part of, or 0.</param>
    public readonly record struct ImuSegment(double Seconds, Point3 Rate, Point3 Force, double Gap);

    public struct ImuSegmentEnumerator(ImuInterval interval)
    {
        private readonly ImmutableArray<ImuSample> samples = interval.Samples;
        private double time = interval.Start;
        private int next;

        public ImuSegment Current { get; private set; }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public bool MoveNext()
        {
            if (time >= interval.End)
                return false;
            while (next < samples.Length && samples[next].Time <= time)
                next++;
            ref readonly var before = ref samples.ItemRef(int.Max(next - 1, 0));
            ref readonly var after = ref samples.ItemRef(int.Min(next, samples.Length - 1));
            var until = next < samples.Length ? double.Min(after.Time, interval.End) : interval.End;
            var share = after.Time > before.Time ? ((time + until) / 2 - before.Time) / (after.Time - before.Time) : 0;
            var pause = double.Max(until, after.Time) - double.Min(time, before.Time);
            Current = new(
                until - time,
                before.Rate + share * (after.Rate - before.Rate),
                before.Force + share * (after.Force - before.Force),
                pause > LongestPause ? pause : 0);
            time = until;
            return true;
        }
    }
}
