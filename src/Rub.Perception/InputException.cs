namespace Rub.Perception;

/// <summary>
/// Input that cannot be used. The message names the place and the cause, and is meant for the user as it is.
/// </summary>
internal sealed class InputException(string message) : Exception(message)
{
    public static InputException At(string file, long line, string cause) => new($"{file}:{line}: {cause}");

    /// <summary>Reads for a caller of the public API, which knows this as the framework's own exception.</summary>
    public static T ForCaller<T>(Func<T> read)
    {
        try
        {
            return read();
        }
        catch (InputException error)
        {
            throw new InvalidDataException(error.Message, error);
        }
    }
}
