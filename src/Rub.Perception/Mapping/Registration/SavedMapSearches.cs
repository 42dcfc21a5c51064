using Rub.Math.Geometry;

namespace Rub.Perception.Mapping.Registration;

/// <summary>What searches ask of a saved map, in the frame of its middle.</summary>
internal static class SavedMapSearches
{
    extension(SavedMap map)
    {
        public LastingWalls Lasting => map.Reference.LastingWalls(map.RevisitCount);

        /// <summary>All poses from which a scan could show a part of it.</summary>
        public SearchWindow Everywhere => new(Pose2.Identity, map.Extent / 2 + FilteredScan.MaxRange, double.Pi);

        /// <summary>Where a robot may have been taken without anybody saying so.</summary>
        public SearchWindow PlacesAround(in Pose2 pose)
        {
            var parameters = LaserParameters.Default;
            return map.Extent / 2 <= parameters.KidnapCheckRadius
                ? new(Pose2.Identity, map.Extent / 2 + parameters.Vicinity, double.Pi)
                : new(pose, parameters.KidnapCheckRadius, double.Pi);
        }
    }
}
