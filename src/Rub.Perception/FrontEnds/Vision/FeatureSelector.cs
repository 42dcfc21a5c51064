using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Sensors;
using Rub.Perception.FrontEnds.Landmarks;

namespace Rub.Perception.FrontEnds.Vision;

/// <summary>
/// Decides which tracked features enter the belief. Unlike sightings with ids they may be mismatches, and there are
/// more of them than the map needs.
/// </summary>
internal sealed class FeatureSelector(Features now, StepBuilder step, CameraPoseEstimator viewpoint)
{
    // With fewer mapped landmarks in view than this, no feature can be spared.
    private const int MinMapped = 20;

    // Two views of a feature can agree by chance, along the epipolar line; three seldom do.
    private const int MinViews = 3;

    // More landmarks in view cost the solver time, and add little if these are spread over the image.
    private const int MaxInView = 60;

    // To spread them, the image is cut into squares of this share of the focal length.
    private const double CellSide = 0.125;

    private readonly Dictionary<(int Column, int Row), int> crowds = [];
    private readonly List<Ready> ready = [];

    private bool HasFeaturesToSpare => viewpoint.InlierCount >= MinMapped;

    /// <param name="tracks">
    /// By feature. Each is replaced by what follows it: null if the feature does not fit it.
    /// </param>
    public void Select(FeatureTrack?[] tracks)
    {
        int[] followed = [.. Enumerable.Range(0, tracks.Length).Where(feature => tracks[feature] is not null)];
        var seen = Array.ConvertAll(followed, feature => ResightingOf(feature, tracks[feature]!));
        viewpoint.Estimate(seen);
        foreach (var (feature, sighting) in followed.Zip(seen))
            if (!(tracks[feature]!.Landmark is { } name
                ? TryObserve(feature, name, sighting)
                : TryTriangulate(feature, sighting)))
                tracks[feature] = null;

        foreach (var (feature, found, _) in ReadyByNeed().Take(MaxInView - crowds.Values.Sum()))
            tracks[feature] = Place(feature, tracks[feature]!, found.Point);
        foreach (var feature in followed)
            if (tracks[feature] is { Landmark: null } track)
                tracks[feature] = track with { Held = HeldTracks.Extended(track.Held, SightingOf(feature)) };
    }

    private bool TryObserve(int feature, string landmark, in Correspondence sighting)
    {
        if (!sighting.IsInlier(viewpoint.Pose.AsPose3()))
            return false;
        step.Observe(step.Step, KeyOf(landmark), sighting.Observation);
        crowds[CellOf(feature)] = crowds.GetValueOrDefault(CellOf(feature)) + 1;
        return true;
    }

    private bool TryTriangulate(int feature, in Correspondence sighting)
    {
        if (viewpoint.Triangulate(sighting.Earlier, SightingOf(feature)) is not { } found)
            return true;
        var isConfirmed = viewpoint.UsableViews(sighting.Earlier).Length + 1 >= MinViews;
        var isFirm = HasFeaturesToSpare
            ? isConfirmed && found.IsWithin(DepthLimits.ForSpareFeature(sighting.Observation))
            : found.IsWithin(DepthLimits.ByViews(sighting.Observation));
        if (isFirm && found.ViewsAgree)
            ready.Add(new(feature, found, isConfirmed));
        return found.ViewsAgree;
    }

    /// <summary>The confirmed come first; of them, those in the emptiest cells, and in each cell the firmest.</summary>
    private IEnumerable<Ready> ReadyByNeed() =>
        from candidate in ready.OrderBy(entry => (!entry.IsConfirmed, entry.Found.DepthError))
        group candidate by CellOf(candidate.Feature) into cell
        from ranked in cell.Index()
        orderby !ranked.Item.IsConfirmed, crowds.GetValueOrDefault(cell.Key)
            + ranked.Index, ranked.Item.Found.DepthError
        select ranked.Item;

    private FeatureTrack Place(int feature, FeatureTrack track, Point3 position)
    {
        var name = GeneratedIds.Feature(track.FirstStep, track.FirstFeature);
        viewpoint.AddLandmark(name, position, track.Held, SightingOf(feature));
        return track with { Landmark = name, Held = [] };
    }

    private (int Column, int Row) CellOf(int feature)
    {
        var pixel = now.PixelOf(feature);
        var side = CellSide * double.Abs(now.Camera.Fx);
        return ((int)(pixel.X / side), (int)(pixel.Y / side));
    }

    private Key KeyOf(string landmark) =>
        step.Names.TryGetKey(landmark, out var key) ? key : throw new KeyNotFoundException(landmark);

    private Correspondence ResightingOf(int feature, FeatureTrack track) =>
        new(now.ObservationOf(feature), track.Landmark is { } name ? step.PositionOf(KeyOf(name)) : null, track.Held);

    private HeldSighting SightingOf(int feature) => new(step.Step, now.ObservationOf(feature));

    /// <summary>A feature that could enter the map.</summary>
    /// <param name="IsConfirmed">Whether it has views enough to rule out a mismatch.</param>
    private readonly record struct Ready(int Feature, Triangulation Found, bool IsConfirmed);
}
