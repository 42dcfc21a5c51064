using Google.Protobuf;
using Rub.Actors.Storage.Codecs;

namespace Rub.Actors.Storage;

/// <summary>
/// What a robot's steps, or its amendments, were answered, by number. Repeats are answered and events resumed from
/// these. A robot that does not retain all holds only the latest; the <see cref="HistoryReader"/> has the others.
/// </summary>
/// <param name="First">The number of the oldest that is kept.</param>
/// <param name="Encoded">They take far less memory so.</param>
internal sealed record Receipts(int First, ImmutableList<ByteString> Encoded)
{
    public int Last => First + Encoded.Count - 1;

    /// <summary>Null for one that is not kept.</summary>
    public Receipt? this[int number] =>
        number >= First && number <= Last ? Receipt.Parser.ParseFrom(Encoded[number - First]) : null;

    /// <summary>Without those before a number.</summary>
    public Receipts From(int number) => number <= First ? this : new(number, Encoded.RemoveRange(0, number - First));

    public Receipts Add(Receipt receipt) => this with { Encoded = Encoded.Add(receipt.ToByteString()) };
}
