using Rub.Math.Factors;
using Rub.Math.Reuse;
using Rub.Perception.FrontEnds;

namespace Rub.Perception.Robots;

/// <summary>
/// What changes a robot: a frame that is still to be perceived, or an amendment that needs no perception.
/// </summary>
internal sealed record Input
{
    public Input(Frame frame) => Frame = frame;

    public Input(Amendment amendment) => Amendment = amendment;

    public Frame? Frame { get; }

    public Amendment? Amendment { get; }

    /// <summary>What a search has found since the last step.</summary>
    public ISearchResult? Found { get; private init; }

    /// <summary>What a planned action is compared with.</summary>
    public Motion? Odometry
    {
        get
        {
            if (Amendment is { Pose: { } pose, Motion: RelativePoseFactor link } && link.To == pose.Key)
                return new(link.Measured, link.Noise);
            return Frame?.Odometry;
        }
    }

    /// <summary>Only a step takes a search's result.</summary>
    public Input With(ISearchResult? found) =>
        found is not null && Frame is { AddsNoPose: false } ? this with { Found = found } : this;
}
