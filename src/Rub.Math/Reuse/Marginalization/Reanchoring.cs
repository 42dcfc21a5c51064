using MathNet.Numerics.LinearAlgebra;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Inference;
using Rub.Math.Sensors;

namespace Rub.Math.Reuse.Marginalization;

/// <summary>
/// Moves a measurement from a pose that has left to one that is held: one of the <see cref="ReturnedPoses"/>, or else
/// its anchor. The offset becomes a part of what is measured, and its covariance a part of the noise.
/// </summary>
/// <param name="anchoredPoseOf">By step; null for a pose that is held.</param>
internal sealed class Reanchoring(Belief belief, Func<int, AnchoredPose?> anchoredPoseOf)
{
    /// <summary>For a change to this state.</summary>
    /// <param name="recalled">Marginalised poses that the state no longer remembers.</param>
    /// <remarks>It throws an <see cref="ArgumentException"/> on meeting a pose that may not be named.</remarks>
    public static Reanchoring For(SlamState state, ImmutableArray<AnchoredPose> recalled)
    {
        var returned = new ReturnedPoses(state.Belief);
        return new(state.Belief, step =>
        {
            var anchored = FindAnchored(state, recalled, step);
            return anchored is not null && step < state.Horizon ? returned.ThroughNearest(anchored) : anchored;
        });
    }

    /// <summary>The steps of the poses that some factors name, as often as they do.</summary>
    public static IEnumerable<int> StepsOf(IEnumerable<Factor> factors) =>
        factors.SelectMany(factor => factor.KeyArray).Where(key => key.IsPose).Select(pose => pose.Index);

    /// <summary>What a change that names the poses of these steps brings back.</summary>
    /// <inheritdoc cref="For" path="/param"/>
    /// <exception cref="ArgumentException">A pose is too old.</exception>
    public static PoseReturns Returns(SlamState state, ImmutableArray<AnchoredPose> recalled, IEnumerable<int> steps)
    {
        AnchoredPose[] named =
        [
            .. steps.Where(step => step < state.Horizon)
                .Select(step => FindAnchored(state, recalled, step))
                .OfType<AnchoredPose>(),
        ];
        if (named.Length == 0)
            return PoseReturns.None;
        return new(new ReturnedPoses(state.Belief).Choose(named, state.LatelyNamed))
        {
            Named = [.. named.Select(pose => pose.Step).Distinct()],
        };
    }

    /// <summary>The amendment with its new factors moved, and the state with the poses that return for it.</summary>
    /// <exception cref="ArgumentException">
    /// It reweights a factor that was moved, whose noise has an offset's covariance in it.
    /// </exception>
    public static (Amendment Amendment, SlamState State) Of(Amendment amendment, SlamState state)
    {
        foreach (var (id, _) in amendment.Reweighted)
            if (state.FindFactor(id)?.Original is not null)
                throw new ArgumentException(
                    $"{id} cannot be reweighted, since its pose has left the belief; remove it, and add it anew");
        // Perception, or a journal, may have decided already.
        var returns = amendment.Returns;
        if (ReferenceEquals(returns, PoseReturns.None))
        {
            // What cannot be moved is refused, whether its pose would return or not.
            ImmutableArray<Factor> moved = [.. amendment.Added.Select(For(state, []).Move)];
            returns = Returns(state, [], StepsOf(amendment.Added));
            if (returns.Poses.IsEmpty)
                return (amendment with { Added = moved, Returns = returns }, state);
        }
        state = state.With(returns);
        return (amendment with { Added = [.. amendment.Added.Select(For(state, []).Move)], Returns = returns }, state);
    }

    /// <summary>
    /// A closure with both ends at one anchor says nothing of the belief, and becomes a factor without weight.
    /// </summary>
    /// <exception cref="ArgumentException">It is of a kind that cannot be moved.</exception>
    public Factor Move(Factor factor)
    {
        if (TryMove(factor) is { } moved)
            return moved;
        if (factor is RelativePoseFactor link)
            return Weightless(link);
        var gone = factor.Keys.First(key => key.IsPose && anchoredPoseOf(key.Index) is not null);
        throw new ArgumentException(
            $"a {factor.GetType().Name} names {gone}, which has left the belief; only a closure, a position, "
            + "a prior or a sighting with a range can");
    }

    /// <returns>The factor itself if all its poses are held; null if it cannot be moved.</returns>
    public Factor? TryMove(Factor factor)
    {
        var gone = Array.ConvertAll(factor.KeyArray, key => key.IsPose ? anchoredPoseOf(key.Index) : null);
        if (Array.TrueForAll(gone, anchored => anchored is null))
            return factor;
        var anchor = AnchorOf(factor.KeyArray[0], gone[0]);
        Factor? moved = (factor, gone[0]) switch
        {
            (RelativePoseFactor link, _) => Move(link, gone[0], gone[1]),
            (PositionFactor fix, { } from) =>
                new PositionFactor(anchor, fix.Measured, Widened(fix.With(bias: null, fix.Noise), from), fix.Bias)
                {
                    Mount = Mounted(from, fix.Mount),
                    Label = fix.Label,
                },
            (PriorFactor prior, { } from) =>
                new PriorFactor(anchor, prior.Measured, Widened(prior, from))
                {
                    Mount = Mounted(from, prior.Mount),
                    Label = prior.Label,
                },
            (LandmarkFactor seen, { } from) when Move(seen.Observation, from) is { } observation =>
                new LandmarkFactor(anchor, seen.Landmark, observation),
            _ => null,
        };
        return moved?.WithOriginal(factor.AsGiven);
    }

    /// <summary>A sighting that is still to be perceived.</summary>
    /// <exception cref="ArgumentException">It cannot be moved.</exception>
    public (int Step, Observation Observation) Move(int step, Observation observation)
    {
        if (anchoredPoseOf(step) is not { } from)
            return (step, observation);
        if (Move(observation, from) is not { } moved)
            throw new ArgumentException($"pose {step} has left the belief, and a sighting from it must have a range");
        return (from.Anchor, moved);
    }

    /// <returns>The pose as an offset from one that the belief holds; null if it holds the pose itself.</returns>
    private static AnchoredPose? FindAnchored(SlamState state, ImmutableArray<AnchoredPose> recalled, int step)
    {
        var retain = state.Options.Retain;
        var pose = Key.Pose(state.Space, step);
        if (step > state.Step || state.Belief.Contains(pose))
            return null;
        if (step < retain.OldestNamed(state.Step))
            throw new ArgumentException($"{pose} is too old: the robot retains only its last {retain} steps");
        var anchored = Remembered(step)
            ?? throw new ArgumentException($"{pose} is too old: it has left the belief, and is no longer remembered");
        // The anchor of a pose that was no keyframe may have left since.
        while (anchored.SmootherGain is null
            && !state.Belief.Contains(anchored.AnchorKey)
            && Remembered(anchored.Anchor) is { SmootherGain: null } anchor)
            anchored = anchored.Through(anchor);
        if (anchored.SmootherGain is null && state.Belief.Contains(anchored.AnchorKey))
            return anchored;
        throw new ArgumentException(
            $"{pose} is too old: it was marginalised while the robot retained only its last steps");

        AnchoredPose? Remembered(int left) =>
            state.Marginalized[left] ?? recalled.FirstOrDefault(known => known.Step == left);
    }

    private static Key AnchorOf(Key pose, AnchoredPose? anchored) =>
        anchored is null ? pose : pose.Family[anchored.Anchor];

    private static Value Mounted(AnchoredPose from, Value? mount) =>
        mount is { } own ? from.Offset.Compose(own) : from.Offset;

    private static Matrix<double> Propagated(Matrix<double> jacobian, AnchoredPose from) =>
        jacobian * TangentMatrices.Square(from.Covariance).TransposeAndMultiply(jacobian);

    /// <summary>The information once a covariance is added to its inverse, which need not exist.</summary>
    private static Matrix<double> Widened(Noise noise, Matrix<double> covariance)
    {
        var root = TangentMatrices.Square(noise.Whitening);
        var whitened = Matrix<double>.Build.DenseIdentity(noise.Dimension)
            + root * covariance.TransposeAndMultiply(root);
        return root.TransposeThisAndMultiply(whitened.Solve(root));
    }

    private static Noise WithInformation(Noise noise, Matrix<double> information) =>
        Noise.FromInformation(TangentMatrices.Symmetric(information)).WithLoss(noise.Loss);

    private static RelativePoseFactor? Move(RelativePoseFactor link, AnchoredPose? from, AnchoredPose? to)
    {
        var first = AnchorOf(link.From, from);
        var second = AnchorOf(link.To, to);
        if (first == second)
            return null;
        var added = from is null
            ? Matrix<double>.Build.Dense(link.Noise.Dimension, link.Noise.Dimension)
            : Propagated(TangentMatrices.InverseAdjoint(link.Measured), from);
        var information = Widened(link.Noise, to is null ? added : added + TangentMatrices.Square(to.Covariance));
        var measured = from?.Offset.Compose(link.Measured) ?? link.Measured;
        if (to is not null)
        {
            // The error is in the frame of the second pose, which is now another.
            var adjoint = TangentMatrices.InverseAdjoint(to.Offset);
            measured = measured.Compose(to.Offset.Inverse());
            information = adjoint.TransposeThisAndMultiply(information * adjoint);
        }
        return new(first, second, measured, WithInformation(link.Noise, information)) { Label = link.Label };
    }

    private static Observation? Move(Observation observation, AnchoredPose from)
    {
        var model = observation.Model;
        var space = observation.Model.Space;
        // Any direction will do for a range: a pose is tied to its anchor about as well in all.
        var position = model is RangeModel ? model.ToRobot(observation.Reading) : model.Locate(observation.Reading);
        if (position is not { } local)
            return null;
        var seen = new LandmarkFactor(Key.Pose(space, 0), Key.Landmark(space, 0), observation);
        var jacobian = TangentMatrices.JacobianOf(seen, [Value.IdentityPose(space), Value.Point(space, local)]);
        var information = Widened(observation.Noise, Propagated(jacobian, from));
        return observation.MovedBy(from.Offset) with { Noise = WithInformation(observation.Noise, information) };
    }

    private Noise Widened(Factor fix, AnchoredPose from)
    {
        var pose = from.PoseGiven(belief.Estimate(AnchorOf(fix.KeyArray[0], from)));
        var covariance = Propagated(TangentMatrices.JacobianOf(fix, [pose]), from);
        return WithInformation(fix.Noise, Widened(fix.Noise, covariance));
    }

    private Factor Weightless(RelativePoseFactor link)
    {
        var anchor = AnchorOf(link.From, anchoredPoseOf(link.From.Index));
        var nothing = Noise.FromInformation(new double[anchor.Dimension * anchor.Dimension]);
        return new PriorFactor(anchor, belief.PointOf(anchor), nothing) { Label = link.Label }
            .WithOriginal(link.AsGiven);
    }
}
