using Rub.Math.Geometry;
using Rub.Perception.Mapping;
using Rub.Perception.Mapping.Registration;

namespace Rub.Perception.Merging;

/// <summary>A submap of one graph that was found in the map of another.</summary>
/// <param name="Own">Its pose in its own graph.</param>
/// <param name="Found">Its pose in the other.</param>
internal sealed record SubmapMatch(Submap Submap, Pose2 Own, Pose2 Found, CrossClosure Closure)
{
    /// <summary>What it says of its own graph's frame, in the other's.</summary>
    public Pose2 Frame => Found * Own.Inverse;

    /// <summary>Whether the other is where this one would put it, but for the drift between them.</summary>
    public bool AgreesWith(SubmapMatch other)
    {
        var parameters = MergeParameters.Default;
        var drift = parameters.AgreementDrift * (other.Own.Position - Own.Position).Length;
        return (Frame * other.Own).IsNear(
            other.Found, parameters.AgreementTranslation + drift, parameters.AgreementRotation);
    }
}

/// <summary>Looks for each submap of one graph in the whole map of another.</summary>
internal static class SubmapSearch
{
    /// <returns>Of those that fit in one place, and in no other.</returns>
    public static List<SubmapMatch> Run(JointGraph sought, JointGraph host, CancellationToken cancellation)
    {
        var map = host.MapOf(host.Sessions);
        var everywhere = new SearchWindow(Pose2.Identity, map.Extent / 2 + FilteredScan.MaxRange, double.Pi);
        var keyframes = host.Sessions.SelectMany(session => session.Keyframes)
            .Select(keyframe => (Keyframe: keyframe, Pose: keyframe.In(host.Values)))
            .ToArray();
        var matches = sought.Submaps.AsParallel().AsOrdered().WithCancellation(cancellation).Select(Find);
        return [.. matches.OfType<SubmapMatch>()];

        SubmapMatch? Find(Submap submap)
        {
            var search = new GlobalRegistration(map.Reference, submap.ToLocalMap());
            if (search.Find(everywhere, AcceptanceCriteria.ForClosure, map.IsOpenNear) is not { } match)
                return null;
            var found = map.Middle * match.Pose;
            var nearest = keyframes.MinBy(one => (one.Pose.Position - found.Position).Length);
            var measured = nearest.Pose.Between(found);
            var closure = CrossClosure.Of(nearest.Keyframe, submap.Pose, measured, match.Information);
            return new(submap, submap.Pose.In(sought.Values), found, closure);
        }
    }
}
