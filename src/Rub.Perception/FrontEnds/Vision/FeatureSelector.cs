using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Sensors;
using Rub.Perception.Mapping.Landmarks;

namespace Rub.Perception.FrontEnds.Vision;

/// <summary>
/// Decides which tracked features enter the belief. Unlike sightings with ids they may be mismatches, and there are
/// more of them than the map needs.
/// </summary>
internal sealed class FeatureSelector(Features now, StepBuilder step, CameraPoseEstimator camera)
{
    // With fewer mapped landmarks in view than this, no feature can be spared.
    private const int MinMapped = 20;

    // Two views of a feature can agree by chance, along the epipolar line; three seldom do.
    private const int MinViews = 3;

    // More landmarks in view cost the solver time, and add little if these are spread over the image.
    private const int MaxInView = 60;

    // To spread them, the image is cut into squares of this fraction of the focal length.
    private const double CellSide = 0.125;

    private readonly Dictionary<(int Column, int Row), int> countsByCell = [];
    private readonly List<Ready> ready = [];

    private bool HasFeaturesToSpare => camera.InlierCount >= MinMapped;

    /// <param name="tracks">
    /// By feature. Each is replaced by what follows it: null if the feature does not fit it.
    /// </param>
    public void Select(FeatureTrack?[] tracks)
    {
        int[] followed = [.. Enumerable.Range(0, tracks.Length).Where(feature => tracks[feature] is not null)];
        var seen = Array.ConvertAll(followed, feature => CorrespondenceOf(feature, tracks[feature]!));
        camera.Estimate(seen);
        foreach (var (feature, sighting) in followed.Zip(seen))
        {
            var fits = tracks[feature]!.Landmark is { } name
                ? TryObserve(feature, name, sighting)
                : TryTriangulate(feature, sighting);
            if (!fits)
                tracks[feature] = null;
        }

        foreach (var (feature, found, _) in ReadyByNeed().Take(MaxInView - countsByCell.Values.Sum()))
            tracks[feature] = AddLandmark(feature, tracks[feature]!, found.Point);
        foreach (var feature in followed)
            if (tracks[feature] is { Landmark: null } track)
                tracks[feature] = track with { Held = HeldTracks.Extended(track.Held, SightingOf(feature)) };
    }

    private bool TryObserve(int feature, string landmark, in Correspondence sighting)
    {
        if (!sighting.IsInlier(camera.Pose.AsPose3()))
            return false;
        step.Observe(step.Step, KeyOf(landmark), sighting.Observation);
        countsByCell[CellOf(feature)] = countsByCell.GetValueOrDefault(CellOf(feature)) + 1;
        return true;
    }

    private bool TryTriangulate(int feature, in Correspondence sighting)
    {
        if (camera.Triangulate(sighting.Earlier, SightingOf(feature)) is not { } found)
            return true;
        var isConfirmed = camera.UsableViews(sighting.Earlier).Length + 1 >= MinViews;
        var hasDepth = HasFeaturesToSpare
            ? isConfirmed && found.IsWithin(DepthLimits.ForSpareFeature(sighting.Observation))
            : found.IsWithin(DepthLimits.ByViews(sighting.Observation));
        if (hasDepth && found.ViewsAgree)
            ready.Add(new(feature, found, isConfirmed));
        return found.ViewsAgree;
    }

    /// <summary>
    /// The confirmed come first; of them, those in the emptiest cells, and in each cell the best triangulated.
    /// </summary>
    private IEnumerable<Ready> ReadyByNeed() =>
        from candidate in ready.OrderBy(entry => (!entry.IsConfirmed, entry.Found.DepthError))
        group candidate by CellOf(candidate.Feature) into cell
        from ranked in cell.Index()
        let rivals = countsByCell.GetValueOrDefault(cell.Key) + ranked.Index
        orderby !ranked.Item.IsConfirmed, rivals, ranked.Item.Found.DepthError
        select ranked.Item;

    private FeatureTrack AddLandmark(int feature, FeatureTrack track, Point3 position)
    {
        var name = GeneratedIds.Feature(track.FirstStep, track.FirstFeature);
        camera.AddLandmark(name, position, track.Held, SightingOf(feature));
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

    private Correspondence CorrespondenceOf(int feature, FeatureTrack track) =>
        new(now.ObservationOf(feature), track.Landmark is { } name ? step.PositionOf(KeyOf(name)) : null, track.Held);

    private HeldSighting SightingOf(int feature) => new(step.Step, now.ObservationOf(feature));

    /// <summary>A feature that could enter the map.</summary>
    /// <param name="IsConfirmed">Whether it has views enough to rule out a mismatch.</param>
    private readonly record struct Ready(int Feature, Triangulation Found, bool IsConfirmed);
}
