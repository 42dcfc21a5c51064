using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Perception.Mapping;

namespace Rub.Perception.Merging;

/// <summary>
/// One input in the joint graph. Its variables stay in its own frame, so that all its factors hold as they are, priors
/// too. One more variable, its <i>anchor</i>, says where that frame lies in the merged map.
/// </summary>
internal sealed class Session
{
    private static readonly Noise Held = Noise.Isotropic(3, 1e-4);

    private readonly int firstIndex;

    /// <param name="number">Its place among the inputs.</param>
    /// <param name="firstIndex">The keys of the earlier inputs are below this.</param>
    public Session(MergeInput input, int number, int firstIndex)
    {
        Input = input;
        Number = number;
        this.firstIndex = firstIndex;
        Anchor = Renumbered(MergeInput.KeyOf(input.Values.Keys.Max(key => key.Index) + 1));
        Factors = [.. input.Factors.Select(one => new RenumberedFactor(one, [.. one.Keys.Select(Renumbered)]))];
        Submaps = [.. Submap.Cut(this)];
    }

    public MergeInput Input { get; }

    public int Number { get; }

    /// <summary>The pose of <see cref="Origin"/> in the merged map. It has the highest of the session's keys.</summary>
    public Key Anchor { get; }

    /// <summary>In its own frame. It is near the scans, which keeps the anchor's lever short.</summary>
    public Pose2 Origin => Input.Map.Middle;

    public ImmutableArray<Factor> Factors { get; }

    public ImmutableArray<Submap> Submaps { get; }

    /// <summary>As they are before it is joined with anything.</summary>
    public IEnumerable<KeyValuePair<Key, Value>> FirstValues =>
        Input.Values.Select(one => KeyValuePair.Create(Renumbered(one.Key), one.Value)).Append(new(Anchor, Origin));

    public IEnumerable<SessionPose> Keyframes => Input.Keyframes.Select(PoseOf);

    /// <summary>A prior that only fixes a frame.</summary>
    public static PriorFactor Hold(Key key, in Pose2 pose) => new(key, pose, Held);

    public SessionPose PoseOf(Keyframe keyframe) =>
        PoseOf(keyframe.Step, Input.Values[MergeInput.KeyOf(keyframe.Step)].AsPose2().Between(keyframe.Tracked));

    public SessionPose PoseOf(int step, in Pose2 offset) => new(this, Renumbered(MergeInput.KeyOf(step)), offset);

    private Key Renumbered(Key key) => new(key.FamilyNumber, key.Dimension, firstIndex + key.Index);

    private sealed class RenumberedFactor(Factor factor, Key[] keys) : Factor(factor.Noise, keys)
    {
        public override void Evaluate(ReadOnlySpan<Value> values, Span<double> error, Span<double> jacobian) =>
            factor.Evaluate(values, error, jacobian);
    }
}

/// <summary>A pose that is fixed to one of a session's variables.</summary>
internal readonly record struct SessionPose(Session Session, Key Variable, Pose2 Offset)
{
    /// <summary>In the merged map.</summary>
    public Pose2 In(IReadOnlyDictionary<Key, Value> values) => Given(values[Session.Anchor], values[Variable]);

    /// <inheritdoc cref="In"/>
    public Pose2 Given(in Value anchor, in Value variable) =>
        anchor.AsPose2() * Session.Origin.Between(variable.AsPose2() * Offset);
}
