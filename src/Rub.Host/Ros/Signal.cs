using System.Threading.Channels;

namespace Rub.Host.Ros;

/// <summary>Tells a loop that it has work. However often that is said while it is busy, it wakes once.</summary>
internal sealed class Signal
{
    private readonly Channel<bool> token =
        Channel.CreateBounded<bool>(new BoundedChannelOptions(1) { FullMode = BoundedChannelFullMode.DropWrite });

    public void Raise() => token.Writer.TryWrite(true);

    public async Task WaitAsync(CancellationToken cancellation) => await token.Reader.ReadAsync(cancellation);
}
