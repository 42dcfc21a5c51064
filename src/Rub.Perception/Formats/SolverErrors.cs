using Rub.Math.Factors;
using Rub.Math.Inference;
using Rub.Math.Sensors;
using Rub.Perception.Mapping.Landmarks;

namespace Rub.Perception.Formats;

internal static class SolverErrors
{
    /// <summary>
    /// The solver's failure in the log's terms: the user's id for the variable, and the line that brought it.
    /// </summary>
    /// <param name="step">The one that failed.</param>
    /// <param name="mapped">The landmarks before that step.</param>
    public static InputException Explain(UnsolvableException failure, SlamLog log, int step, LandmarkNames mapped)
    {
        var current = log.Steps[step];
        var key = failure.Variable.BelongsToStep ? Key.Pose(log.Space, failure.Variable.Index) : failure.Variable;
        var (name, origin) = Describe(key, log, current, mapped);
        var found = key.IsPose && key.Index == step ? "" : $" (found at pose {current.Id})";
        return new(
            $"{origin?.ToString() ?? log.Name}: {name} {failure.Cause}{found}; check the measurements that name it, "
            + "and their weights");
    }

    /// <summary>New landmarks are numbered as they are seen, but for a camera's, which may be held back.</summary>
    public static string? LandmarkId(int index, Frame frame, LandmarkNames mapped)
    {
        if (index < mapped.Next)
            return mapped.All.GetValueOrDefault(index);
        if (frame.Sightings.Any(seen => seen.Landmark is null || seen.Observation.Model is CameraModel or RangeModel))
            return null;
        var newIds =
            frame.Sightings.Select(seen => seen.Landmark!).Distinct().Where(id => !mapped.TryGetKey(id, out _));
        return newIds.ElementAtOrDefault(index - mapped.Next);
    }

    private static (string Name, SourceLine? Origin) Describe(
        Key key, SlamLog log, LogStep current, LandmarkNames mapped)
    {
        if (key.IsPose)
            return ($"pose {log.Steps[key.Index].Id}", log.Steps[key.Index].Origin);
        if (LandmarkId(key.Index, current.Frame, mapped) is not { } id)
            return ("a new landmark", current.Origin);
        return ($"landmark {id}", log.LandmarkOrigins.TryGetValue(id, out var line) ? line : current.Origin);
    }
}
