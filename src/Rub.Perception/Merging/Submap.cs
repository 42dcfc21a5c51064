using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.Merging;

/// <summary>A few metres of a session's keyframes. No two submaps share a scan.</summary>
internal sealed record Submap(Session Session, ImmutableArray<Keyframe> Keyframes)
{
    public Keyframe Middle => Keyframes[Keyframes.Length / 2];

    public SessionPose Pose => Session.PoseOf(Middle);

    public static IEnumerable<Submap> Cut(Session session)
    {
        var keyframes = session.Input.Keyframes;
        for (var first = 0; first < keyframes.Length;)
        {
            var end = keyframes[first].Travel + MergeParameters.Default.SubmapLength;
            ImmutableArray<Keyframe> own = [.. keyframes.Skip(first).TakeWhile(keyframe => keyframe.Travel <= end)];
            yield return new(session, own);
            first += own.Length;
        }
    }

    /// <summary>What is looked for, in the frame of <see cref="Middle"/>.</summary>
    public LocalMap ToLocalMap() => new(Keyframes.Remove(Middle).Add(Middle));

    /// <summary>What a scan is matched against: its scans and those on either side, in the same frame.</summary>
    public ReferenceMap ToVisit()
    {
        var scans =
            from keyframe in Session.Input.Keyframes
            where double.Abs(keyframe.Travel - Middle.Travel) <= LaserParameters.Default.VisitLength
            select new PosedScan(keyframe.Scan, Middle.Tracked.Between(keyframe.Tracked));
        return new([.. scans], sifts: false);
    }
}
