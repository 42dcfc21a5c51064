using Rub.Math.Geometry;
using Rub.Math.Sensors;
using Rub.Perception.Mapping.Landmarks;

namespace Rub.Perception.FrontEnds.Landmarks;

/// <summary>Sightings that the user supplies, with ids or without: points, bearings and pixels.</summary>
/// <param name="Association">What it has learnt of how far apart landmarks are.</param>
internal sealed record LandmarkFrontEnd(DataAssociation Association) : IFrontEnd
{
    public FrontEndStep? Begin(StepContext step) => step.Sightings.IsEmpty ? null : new LandmarkStep(this, step);

    private sealed class LandmarkStep(LandmarkFrontEnd before, StepContext step) : FrontEndStep
    {
        private DataAssociation association = before.Association;

        public override void Observe()
        {
            foreach (var sighting in step.Sightings)
                RequireUsable(sighting);
            var sightings = step.Sightings.RemoveAll(sighting => sighting.IsRange);
            if (!sightings.IsEmpty)
                Take(sightings, step.Landmarks);
        }

        public override IFrontEnd Finish() =>
            ReferenceEquals(association, before.Association) ? before : new LandmarkFrontEnd(association);

        private void RequireUsable(in Sighting sighting)
        {
            if (sighting.Time is not null && !sighting.IsRange)
                throw new InputException("of all sightings, only a range can have a time of its own");
            if (sighting.Observation.Model.Space != step.Space)
                throw new InputException(
                    $"an observation's type is not one for a robot with a {step.Space.PointKind.Dimension}D pose");
            if (sighting.Landmark is { } id && GeneratedIds.Contains(id) && !step.Before.Landmarks.TryGetKey(id, out _))
                throw new InputException(
                    $"landmark {id} is not in the map, and ids of that form are Rub's own; choose another");
        }

        private void Take(ImmutableArray<Sighting> sightings, LandmarkContext map)
        {
            var nameless = sightings.Count(sighting => sighting.Landmark is null);
            var byCamera = sightings.Any(sighting => sighting.Observation.Model is CameraModel);
            var initializer = new LandmarkInitializer(map.Builder, map.Held, map.Viewpoint);
            var named = sightings;
            if (nameless > 0)
            {
                initializer.Abandon(name => DataAssociation.HasExpired(name, map.Held, step.Step));
                (named, association) = association.Associate(map.Builder, map.Odometry, sightings, initializer.Held);
            }
            if (byCamera && step.AddsPose)
                map.Viewpoint.Estimate(initializer.Correspondences(named));
            if (named.Any(sighting => sighting.Observation.IsBearingOnly()))
                initializer.TriangulateBearings(named);
            foreach (var (given, sighting) in sightings.Zip(named))
                initializer.Admit(
                    sighting.Landmark!,
                    new(map.Builder.StepOf(sighting), sighting.Observation),
                    mustRepeat: given.Landmark is null);
            map.Held = initializer.Held;
            if (nameless > 0 && step.AddsPose)
                association = association.MergeDuplicates(map.Builder, map.Odometry, named);
            map.Counts = map.Counts with
            {
                Named = map.Counts.Named + sightings.Length - nameless,
                Nameless = map.Counts.Nameless + nameless,
                Selects = map.Counts.Selects || byCamera || nameless > 0,
            };
        }
    }
}
