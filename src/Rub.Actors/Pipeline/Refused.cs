namespace Rub.Actors.Pipeline;

/// <summary>Nothing has changed.</summary>
internal record Refused(Exception Cause);
