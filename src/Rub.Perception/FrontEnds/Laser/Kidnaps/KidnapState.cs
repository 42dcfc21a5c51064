using System.Globalization;
using Rub.Math.Geometry;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.FrontEnds.Laser;

/// <summary>What a robot remembers of being carried.</summary>
internal sealed record KidnapState
{
    // One or two scans are often missing, and a robot gets nowhere in that time.
    private const int BlindScansToLift = 3;

    // So long may a check for a slight sign take before the answers say that the robot is lost.
    private const int StepsOfGrace = 2;

    // A check searches the map, so it is paid for in steps, by the scans that the map has.
    private const int StepsForEachScan = 2, MaxStepsForCheck = 1000;

    // How many steps may be owed. A robot whose wheels roll is seldom carried, so it leaves most of that for later.
    private const int MaxDebt = 4000, MaxDebtWhileRolling = 1000;

    public static KidnapState None { get; } = new();

    /// <summary>How many in a row have shown nothing, with no wheels to say where the robot goes.</summary>
    public int BlindScans { get; init; }

    /// <summary>The tracked pose at which its wheels stopped; null while they roll. Without any, the last.</summary>
    public Pose2? StoppedAt { get; init; }

    /// <summary>The step of a keyframe with a slight sign, until a search has checked it.</summary>
    public int? SuspectAt { get; init; }

    /// <summary>The step by which the checks so far are paid for.</summary>
    public long ChecksPaidAt { get; init; }

    /// <summary>Null unless the robot is looking for itself, since it may have been carried.</summary>
    public Kidnapping? Open { get; init; }

    /// <summary>
    /// The step from which the robot maps a place that it has not found in its earlier map; 0 if there is none.
    /// </summary>
    public int ApartSince { get; init; }

    /// <summary>How often it has been carried, without <see cref="Open"/>.</summary>
    public int Count { get; init; }

    /// <summary>In metres: how far, the last time.</summary>
    public double Distance { get; init; }

    public bool MayBeLifted => BlindScans >= BlindScansToLift;

    /// <summary>Whether its scans have moved on without its wheels, as when it is carried upright or pushed.</summary>
    public bool MovesWithoutWheels(in Pose2 tracked) =>
        StoppedAt is { } stop && (tracked.Position - stop.Position).Length > LaserParameters.Default.MaxStall;

    public bool IsCheckOverdue(int step) => step - SuspectAt >= StepsOfGrace && StoppedAt is not null;

    public int BlindScansAfter(bool isBlind) => isBlind ? int.Min(BlindScans + 1, BlindScansToLift) : 0;

    public bool MayCheck(int step, bool wheelsRoll) =>
        SuspectAt is null
        && Open is null
        && ChecksPaidAt - step < (wheelsRoll ? MaxDebtWhileRolling : MaxDebt);

    public bool HasHadManySigns(int step) => ChecksPaidAt - step >= MaxDebtWhileRolling;

    /// <param name="scans">How many the map has.</param>
    public KidnapState Suspecting(int step, int scans) => this with
    {
        SuspectAt = step,
        ChecksPaidAt = long.Max(ChecksPaidAt, step) + int.Min(StepsForEachScan * scans, MaxStepsForCheck),
    };

    /// <summary>For a step that nothing links to the last.</summary>
    public KidnapState Interrupted() => this with { BlindScans = 0, StoppedAt = null, SuspectAt = null };

    /// <summary>For a step at which tracking starts anew, at its origin.</summary>
    /// <param name="tracked">The last pose before that.</param>
    public KidnapState Restarted(in Pose2 tracked) =>
        Interrupted() with { Open = Open is null ? null : Open.At(tracked) with { Tracked = Pose2.Identity } };

    /// <summary>What a search for the robot has shown.</summary>
    /// <param name="cutAt">The step from which it was lost.</param>
    public KidnapState After(KidnapFinding finding, int cutAt)
    {
        var carried = this with { Open = null, Count = Open is null ? Count : Count + 1 };
        return finding.Outcome switch
        {
            KidnapOutcome.Stayed => this with { Open = null },
            KidnapOutcome.Left when Open is { } open => this with { Open = open with { IsCertain = true } },
            KidnapOutcome.Found => carried with
            {
                Distance = finding.Distance ?? Distance,
                ApartSince = finding.IsInEarlierMap ? 0 : ApartSince,
            },
            KidnapOutcome.Apart => carried with { ApartSince = cutAt, Distance = 0 },
            _ => this,
        };
    }

    public IEnumerable<HealthEntry> Health()
    {
        if (Open is { IsCertain: true })
        {
            yield return Entry(
                "the robot has been carried, and is looking for itself in its map; "
                + "drive it a few metres, or tell it where it is");
        }
        else if (ApartSince > 0)
        {
            yield return Entry(
                "the robot has been carried to a place that is not in its map, and draws that beside the map; "
                + "drive it to a place that it knows to join the two");
        }
        else if (Count > 0)
        {
            var times = Count == 1 ? "once" : $"{Count} times";
            var far = string.Create(CultureInfo.InvariantCulture, $", {(Count == 1 ? "" : "last ")}by {Distance:F1} m");
            var detail = $"the robot was carried {times}{(Distance > 0 ? far : "")}, and has found itself again; "
                + "there is nothing to change";
            yield return Entry(detail) with { IsOver = true };
        }

        static HealthEntry Entry(string detail) => new("robot", HealthProblem.Carried, detail);
    }
}
