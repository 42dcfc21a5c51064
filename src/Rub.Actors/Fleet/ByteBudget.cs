using Rub.Perception.Wire;

namespace Rub.Actors.Fleet;

/// <summary>Bounds the bytes that large answers hold at once. Any thread may use it.</summary>
internal sealed class ByteBudget(long limit)
{
    // Smaller answers are bounded by their number, so readers that stall on large ones never keep them out.
    private const int MaxUncounted = 128 * 1024;

    private readonly Lock gate = new();
    private long held;

    public static bool Counts(long bytes) => bytes > MaxUncounted;

    /// <summary>It holds nothing until it is resized.</summary>
    public Lease NewLease() => new(this);

    /// <summary>For a refusal before the work is done.</summary>
    /// <exception cref="ProblemException">There is no room for so many bytes at present.</exception>
    public void RequireRoom(long bytes)
    {
        using var lease = NewLease();
        lease.Resize(bytes);
    }

    private void Exchange(long returned, long taken)
    {
        lock (gate)
        {
            var others = held - returned;
            // An answer that is larger than the limit goes through alone, or it could never be read.
            if (taken > returned && others > 0 && others + taken > limit)
                throw new ProblemException(
                    RefusalCode.TooManyBytes,
                    $"answers of {others:N0} bytes are under way, which leaves no room for one of {taken:N0}");
            held = others + taken;
        }
    }

    /// <summary>One answer's share.</summary>
    public sealed class Lease(ByteBudget budget) : IDisposable
    {
        private long size;

        /// <exception cref="ProblemException">There is no room. The lease keeps what it had.</exception>
        public void Resize(long bytes)
        {
            var counted = Counts(bytes) ? bytes : 0;
            budget.Exchange(size, counted);
            size = counted;
        }

        public void Dispose() => Resize(0);
    }
}
