namespace Rub.Actors.Storage.Codecs;

internal static class HistoryOrder
{
    /// <param name="step">The newest step so far.</param>
    /// <param name="amendment">The newest amendment so far.</param>
    /// <param name="review">The newest review so far.</param>
    /// <exception cref="InvalidDataException">The change does not follow those.</exception>
    public static void RequireNext(ChangeApplied change, int step, int amendment, int review)
    {
        if (change.IsStep && change.Step != step + 1)
            throw new InvalidDataException($"the journal has step {change.Step} where step {step + 1} should be");
        if (change.Amendment != 0 && (change.Amendment, change.Step) != (amendment + 1, step))
            throw new InvalidDataException(
                $"the journal has amendment {change.Amendment} after step {change.Step}, "
                + $"where amendment {amendment + 1} after step {step} should be");
        if (change.Review != 0 && (change.Review, change.Step) != (review + 1, step))
            throw new InvalidDataException(
                $"the journal has review {change.Review} after step {change.Step}, "
                + $"where review {review + 1} after step {step} should be");
    }

    /// <param name="version">The site's so far.</param>
    /// <exception cref="InvalidDataException">The change does not follow that.</exception>
    public static void RequireNext(SiteChanged change, long version)
    {
        if (change.Version != version + 1 || change.Change is null)
            throw new InvalidDataException(
                $"the journal has version {change.Version} where version {version + 1} should be");
    }
}
