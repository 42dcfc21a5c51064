namespace Rub.Native.Abi;

/// <summary>
/// Ends a call with a status. The solver takes an <see cref="ArgumentException"/> for a failed prediction and goes on,
/// so this is none.
/// </summary>
internal sealed class StatusException(Status status, string message) : Exception(message)
{
    public Status Status => status;
}
