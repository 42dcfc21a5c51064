namespace Rub.Perception;

/// <summary>The machine lacks something that the input needs. The message says what to install.</summary>
internal sealed class MissingLibraryException(string message) : Exception(message);
