using Google.Protobuf.Collections;
using Rub.Math.Geometry;
using Rub.Perception.FrontEnds;
using Rub.Perception.FrontEnds.Inertial;
using static Rub.Perception.Persistence.ImuCodec;

namespace Rub.Perception.Persistence;

/// <summary>What a robot has found of its gyro's sign and unit.</summary>
internal sealed class GyroCheckCodec : IModuleCodec
{
    public void WriteChange(PerceptionState before, PerceptionState after, StoredFrontEnd change)
    {
        var check = CheckOf(after);
        if (check == CheckOf(before))
            return;
        change.GyroCheck = new()
        {
            Factor = check.Factor,
            Verdict = (int)check.Verdict,
            HasWithheld = check.HasWithheld,
            Spikes = check.Spikes,
            SeemsReversed = check.SeemsReversed,
            Span = { check.Span.Gyro, check.Span.Reference, check.Span.Seconds, check.Span.Variance },
            Turns = { Encode(check.Turns) },
            Course = { check.Course == default ? [] : Encode(check.Course) },
            Gravity = { check.Gravity == default ? [] : Encode(check.Gravity) },
        };
    }

    public PerceptionState Apply(PerceptionState before, StoredFrontEnd change, Space space)
    {
        if (change.GyroCheck is not { } stored || before.Find<ImuFrontEnd>() is not { } imu)
            return before;
        GyroCheck check = new()
        {
            Factor = stored.Factor,
            Verdict = (GyroVerdict)stored.Verdict,
            HasWithheld = stored.HasWithheld,
            Spikes = stored.Spikes,
            SeemsReversed = stored.SeemsReversed,
            Span = new(stored.Span[0], stored.Span[1], stored.Span[2], stored.Span[3]),
            Turns = RegressionOf([.. stored.Turns]),
            Course = stored.Course.Count == 0 ? default : CourseOf(stored.Course),
            Gravity = stored.Gravity.Count == 0 ? default : GravityOf(stored.Gravity),
        };
        return before.With(imu with { Memory = imu.Memory with { Gyro = check } });
    }

    private static GyroCheck CheckOf(PerceptionState state) => state.Find<ImuFrontEnd>()?.Memory.Gyro ?? GyroCheck.None;

    private static double[] Encode(TurnRegression sums) =>
        [sums.RR, sums.RG, sums.GG, sums.RT, sums.GT, sums.TT, sums.Variance, sums.Turns];

    private static double[] Encode(CourseCheck course) =>
    [
        .. NumbersOf(course.Start, course.LastChord), course.Turn, course.Seconds, course.LastTurn,
        .. Encode(course.Sums),
    ];

    private static double[] Encode(GravityCheck gravity)
    {
        ForceSum[] sums = [gravity.AsGiven, gravity.Reversed, gravity.InDegrees];
        var numbers = sums.SelectMany(sum => NumbersOf(sum.Attitude, sum.Sum));
        return [.. numbers, gravity.Seconds, .. NumbersOf(gravity.Votes)];
    }

    private static TurnRegression RegressionOf(double[] numbers) =>
        new(numbers[0], numbers[1], numbers[2], numbers[3], numbers[4], numbers[5], numbers[6], numbers[7]);

    private static CourseCheck CourseOf(RepeatedField<double> numbers) => new(
        Start: PointOf(numbers, 0),
        Turn: numbers[6],
        Seconds: numbers[7],
        LastChord: PointOf(numbers, 3),
        LastTurn: numbers[8],
        Sums: RegressionOf([.. numbers.Skip(9)]));

    private static GravityCheck GravityOf(RepeatedField<double> numbers)
    {
        return new(SumAt(0), SumAt(6), SumAt(12), numbers[18], PointOf(numbers, 19));

        ForceSum SumAt(int first) => new(PointOf(numbers, first), PointOf(numbers, first + 3));
    }
}
