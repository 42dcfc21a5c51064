using Rub.Math.Factors;
using Rub.Math.Reuse;
using Rub.Perception;

namespace Rub.Actors.Pipeline;

/// <summary>
/// What changes a robot: a frame that is still to be perceived, or an amendment that needs no perception.
/// </summary>
internal sealed class Input
{
    public Input(Frame frame) => Frame = frame;

    public Input(Amendment amendment) => Amendment = amendment;

    public Frame? Frame { get; }

    public Amendment? Amendment { get; }

    /// <summary>What a planned action is compared with.</summary>
    public Motion? Odometry => Amendment is { Pose: { } pose, Motion: RelativePoseFactor link } && link.To == pose.Key
        ? new(link.Measured, link.Noise)
        : Frame?.Odometry;
}
