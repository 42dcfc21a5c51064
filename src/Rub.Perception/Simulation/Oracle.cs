using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Planning;
using Rub.Math.Reuse;
using Rub.Perception.Mapping.Landmarks;

namespace Rub.Perception.Simulation;

/// <summary>
/// Makes the paper's assumption of consistent association true, by looking at the frame that is still to come. The
/// prediction learns which landmarks will be seen, and the initial values of the new ones;
/// it still predicts the most likely readings.
/// </summary>
/// <param name="Names">The landmarks mapped so far.</param>
internal sealed record Oracle(Motion Action, Frame Coming, LandmarkNames Names) : IPolicy
{
    public Motion Expected => Action;

    public IReadOnlyList<ICandidate> Propose(SlamState prepared) => [new OracleCandidate(this, prepared)];

    public FutureBelief Predict(SlamState prepared)
    {
        var pose = prepared.Pose.Compose(Action.Delta);
        var names = Names;
        List<Factor> observations = [];
        List<Variable> landmarks = [];
        foreach (var (name, observation) in Coming.Sightings)
        {
            var known = names.TryGetKey(name!, out var key);
            var position = known
                ? prepared.Belief.Estimate(key).Position
                : pose.ToWorld(observation.Model.Locate(observation.Reading)!.Value);
            if (!known)
            {
                names = names.Add(name!, prepared.Space, out key);
                landmarks.Add(new(key, Value.Point(prepared.Space, position)));
            }
            var likeliest = observation with { Reading = observation.Model.Project(pose.ToLocal(position)) };
            observations.Add(new LandmarkFactor(prepared.NextPoseKey, key, likeliest));
        }
        return Phases.Predict(prepared, Action, observations, landmarks);
    }

    private sealed record OracleCandidate(Oracle Oracle, SlamState Prepared) : ICandidate
    {
        public EvaluatedAction Evaluate() => new(Oracle.Predict(Prepared), 0);
    }
}
