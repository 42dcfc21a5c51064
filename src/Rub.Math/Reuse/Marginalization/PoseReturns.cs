namespace Rub.Math.Reuse.Marginalization;

/// <summary>What a change brings back into the belief before it is applied.</summary>
/// <param name="Poses">As <see cref="ReturnedPoses.Choose"/> gives them.</param>
internal sealed record PoseReturns(ImmutableArray<AnchoredPose> Poses)
{
    public static PoseReturns None { get; } = new([]);

    /// <summary>The steps of all the poses that the change named, and that had left.</summary>
    public ImmutableArray<int> Named { get; init; } = [];
}
