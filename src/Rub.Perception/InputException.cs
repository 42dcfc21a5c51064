namespace Rub.Perception;

/// <summary>
/// Input that cannot be used. The message names the place and the cause, and is meant for the user as it is.
/// </summary>
internal sealed class InputException(string message) : Exception(message)
{
    public static InputException At(string file, long line, string cause) => new($"{file}:{line}: {cause}");
}
