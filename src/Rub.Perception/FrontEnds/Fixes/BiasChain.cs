using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Perception.FrontEnds.Fixes;

/// <summary>The newest variable of a chain of <see cref="FixBiases"/>.</summary>
/// <param name="Step">That of the variable.</param>
/// <param name="Time">That of its first fix.</param>
/// <param name="Variance">Of the drift, before any fix.</param>
internal sealed record BiasHead(int Step, double Time, AxisVariances Variance);

/// <summary>Adds the variables of the fixes' bias to a step, each tied to the one before.</summary>
/// <param name="newest">The step of the last variable that was ever added; −1 before the first.</param>
internal sealed class BiasChain(StepContext step, int newest)
{
    // In squares of a jump: a prior on its size that says next to nothing.
    private const double AnyJump = 100;

    /// <inheritdoc cref="BiasChain" path="/param[@name='newest']"/>
    public int Newest { get; private set; } = newest;

    private static FixParameters Parameters => FixParameters.Default;

    public Key KeyOf(BiasHead head) => FixBiases.Of(step.Space, head.Step);

    /// <returns>Null if there is no such variable, or it has left the belief.</returns>
    public Point3? EstimateOf(BiasHead? head)
    {
        if (head is null)
            return null;
        var key = KeyOf(head);
        if (step.Prepared.Belief.Contains(key))
            return step.Prepared.Belief.Estimate(key).Position;
        foreach (var added in step.Variables)
            if (added.Key == key)
                return added.Value.Position;
        return null;
    }

    /// <summary>The variable of a drifting fix, by a first-order Gauss-Markov process.</summary>
    /// <param name="pose">The step of the fix's pose.</param>
    /// <param name="leap">A step that the drift has made at once, as when a satellite sets.</param>
    /// <returns>Null if the fix needs a new variable, and no step is left for one.</returns>
    public BiasHead? Drift(BiasHead? last, int pose, double time, FixSolution solution, Point3? leap = null)
    {
        var variance = solution.Drift;
        if (last is null || EstimateOf(last) is not { } estimate)
            return FreeStep(pose) is { } first ? Start(new(first, time, variance), default, variance) : null;
        if (leap is null && Serves(last, pose))
            return last;
        if (FreeStep(pose) is not { } next)
            return null;
        // Fixes of one time still leave the process some room.
        var seconds = double.Max(time - last.Time, 1e-3);
        var persistence = double.Exp(-seconds / solution.DriftTime);
        var walk = (1 - persistence * persistence) * variance + ChangeOfSigma(last.Variance, variance);
        var noise = walk + AxisVariances.SquareOf(leap ?? default);
        return Link(last, new(next, time, variance), persistence * estimate + (leap ?? default), persistence, noise);
    }

    /// <summary>The variable of a fix that has just jumped, which only the other sensors determine.</summary>
    /// <inheritdoc cref="Drift"/>
    public BiasHead? Jump(int pose, double time, AxisVariances drift, Point3 offset)
    {
        var variance = AxisVariances.Isotropic(AnyJump * offset.Dot(offset)) + drift;
        return FreeStep(pose) is { } first ? Start(new(first, time, drift), offset, variance) : null;
    }

    /// <summary>The variable of a fix that is still where the last had jumped to.</summary>
    /// <param name="estimate">That of the last variable.</param>
    public BiasHead Stay(BiasHead last, Point3 estimate, int pose, double time, FixSolution solution)
    {
        if (Serves(last, pose) || FreeStep(pose) is not { } next)
            return last;
        var ownWalk = AxisVariances.Isotropic(Parameters.JumpWalk * Parameters.JumpWalk);
        var walk = (time - last.Time) * (ownWalk + solution.Walk);
        return Link(last, last with { Step = next, Time = time }, estimate, persistence: 1, walk);
    }

    /// <summary>Says that a bias is no more than the fixes' drift after all, which moves the robot onto them.</summary>
    public void Release(BiasHead head)
    {
        var variance = head.Variance + AxisVariances.Isotropic(Parameters.JumpWalk * Parameters.JumpWalk);
        AddPrior(head, variance);
    }

    /// <summary>A drift may grow or shrink with the sigma that the fixes state.</summary>
    private static AxisVariances ChangeOfSigma(AxisVariances from, AxisVariances to) => new(
        double.Pow(double.Sqrt(to.Level) - double.Sqrt(from.Level), 2),
        double.Pow(double.Sqrt(to.Vertical) - double.Sqrt(from.Vertical), 2));

    /// <summary>The fixes of one pose share a variable, and so do those of a step whose own poses have left.</summary>
    private bool Serves(BiasHead head, int pose) => head.Step >= (IsHeld(pose) ? pose : step.Step);

    /// <summary>A variable leaves the belief with its step's pose, so that must still be there.</summary>
    private int? FreeStep(int pose)
    {
        if (pose > Newest && IsHeld(pose))
            return pose;
        return step.Step > Newest ? step.Step : null;
    }

    private bool IsHeld(int pose) =>
        pose > step.Prepared.Step || step.Prepared.Belief.Contains(Key.Pose(step.Space, pose));

    private BiasHead Start(BiasHead head, Point3 guess, AxisVariances variance)
    {
        AddVariable(head, guess);
        AddPrior(head, variance);
        return head;
    }

    private BiasHead Link(BiasHead last, BiasHead head, Point3 guess, double persistence, AxisVariances walk)
    {
        AddVariable(head, guess);
        step.Revise(new GaussMarkovFactor(KeyOf(last), KeyOf(head), persistence, walk.ToNoise(step.Space)));
        return head;
    }

    private void AddPrior(BiasHead head, AxisVariances variance) =>
        step.Revise(new PriorFactor(KeyOf(head), ValueOf(default), variance.ToNoise(step.Space)));

    private void AddVariable(BiasHead head, Point3 guess)
    {
        step.Variables = step.Variables.Add(new(KeyOf(head), ValueOf(guess)));
        Newest = head.Step;
    }

    private Value ValueOf(Point3 bias) =>
        step.Space == Space.Planar ? Value.Vector(bias.X, bias.Y) : Value.Vector(bias);
}
