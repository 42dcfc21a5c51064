using System.Runtime.InteropServices;
using Rub.Math.Geometry;

namespace Rub.Math.Factors;

/// <summary>
/// A measurement of some variables. To add a kind, derive from this and write <see cref="Evaluate"/>, or from
/// <see cref="NumericalFactor"/>. A factor must be immutable: beliefs share it between threads.
/// </summary>
public abstract class Factor
{
    /// <exception cref="ArgumentException">There is no key, or one is repeated.</exception>
    protected Factor(Noise noise, params ReadOnlySpan<Key> keys)
    {
        ArgumentNullException.ThrowIfNull(noise);
        if (keys.IsEmpty)
            throw new ArgumentException("a factor needs at least one variable");
        for (var i = 1; i < keys.Length; i++)
            if (keys[..i].Contains(keys[i]))
                throw new ArgumentException($"a factor names {keys[i]} twice");
        Noise = noise;
        KeyArray = keys.ToArray();
        Columns = Key.TotalDimension(keys);
    }

    public ImmutableArray<Key> Keys => ImmutableCollectionsMarshal.AsImmutableArray(KeyArray);

    /// <summary>The noise of the error; its dimension is the error's.</summary>
    public Noise Noise { get; private set; }

    internal Key[] KeyArray { get; }

    internal int Columns { get; }

    /// <summary>What the caller calls this measurement, to retract it by.</summary>
    internal string? Label { get; init; }

    /// <summary>It only holds a variable until measurements do, and is then retracted.</summary>
    internal bool IsTemporaryPrior { get; init; }

    /// <summary>It stands for the odometry, though it may pass over poses: it closes no loop.</summary>
    internal bool IsMotion { get; private set; }

    /// <summary>
    /// If it was moved from a pose that has left the belief to one that stayed: the factor as it was given.
    /// </summary>
    internal Factor? Original { get; private set; }

    internal Factor AsGiven => Original ?? this;

    /// <summary>Whether a robot decides if it is true.</summary>
    internal bool IsGated => Noise.Loss is { Kind: LossKind.Gated };

    /// <inheritdoc cref="Loss.Leniency"/>
    internal double Leniency => Noise.Loss?.Leniency ?? 1;

    /// <summary>
    /// Whether it can count as rejected. A loss on a step's own state, such as a bias, softens an assumption of Rub's,
    /// and says nothing of a measurement.
    /// </summary>
    internal bool CanBeRejected => Noise.Loss is not null && !KeyArray[0].BelongsToStep;

    internal virtual FactorCategory Category
    {
        get
        {
            if (!Array.TrueForAll(KeyArray, key => key.IsPose))
                return FactorCategory.Observation;
            return KeyArray.Length > 1 ? FactorCategory.Closure : FactorCategory.Fix;
        }
    }

    /// <summary>It decides in which frame a marginal of this factor is stated.</summary>
    internal virtual YawDependence YawDependence => YawDependence.Dependent;

    /// <summary>
    /// It is a motion that integrates state which no fix shows by itself, such as a velocity. It then takes several
    /// fixes to determine that state, so one cannot stand for its neighbours when outliers are sought.
    /// </summary>
    internal virtual bool IntegratesHiddenState => false;

    /// <summary>The step of its newest pose; 0 if it names none.</summary>
    internal int NewestStep
    {
        get
        {
            var newest = 0;
            foreach (var key in KeyArray)
                newest = key.IsPose ? int.Max(newest, key.Index) : newest;
            return newest;
        }
    }

    /// <summary>Computes the error, predicted minus measured and not whitened, and its derivatives.</summary>
    /// <param name="values">The variables, in the order of <see cref="Keys"/>.</param>
    /// <param name="error">Receives the error.</param>
    /// <param name="jacobian">
    /// Zeroed; receives, by rows, the derivative by each variable's tangent (see <see cref="Value.Retract"/>), the
    /// variables side by side; <see cref="JacobianBlocks"/> finds each one's block. Empty when only the error is
    /// wanted.
    /// </param>
    public abstract void Evaluate(ReadOnlySpan<Value> values, Span<double> error, Span<double> jacobian);

    /// <summary>Half the squared whitened error, or the robust loss of it.</summary>
    public double Cost(IReadOnlyDictionary<Key, Value> values)
    {
        var squared = SquaredError(values);
        return Noise.Loss?.Cost(squared) ?? squared / 2;
    }

    /// <summary>The same measurement with another weight.</summary>
    /// <exception cref="ArgumentException">The noise is of another dimension.</exception>
    internal Factor WithNoise(Noise noise)
    {
        ArgumentNullException.ThrowIfNull(noise);
        // A copy keeps the type, a user's own too. Sharing its fields is safe, since factors are immutable.
        var copy = (Factor)MemberwiseClone();
        copy.Noise = noise;
        copy.RequireRows(Noise.Dimension);
        return copy;
    }

    /// <summary>For a factor that has just been made, and is not shared yet.</summary>
    internal Factor WithOriginal(Factor? original)
    {
        Original = original;
        return this;
    }

    /// <summary>For a factor that has just been made, and is not shared yet.</summary>
    internal void MarkAsMotion() => IsMotion = true;

    /// <summary>In sigmas, whatever the loss.</summary>
    internal double SquaredError(IReadOnlyDictionary<Key, Value> values)
    {
        var own = KeyArray.Length <= 8 ? stackalloc Value[KeyArray.Length] : new Value[KeyArray.Length];
        for (var i = 0; i < own.Length; i++)
            own[i] = values[KeyArray[i]];
        var error = Noise.Dimension <= 64 ? stackalloc double[Noise.Dimension] : new double[Noise.Dimension];
        Evaluate(own, error, []);
        return Noise.SquaredNorm(error);
    }

    private protected static void RequireKind(Key key, ValueKind kind)
    {
        if (key.Kind != kind)
            throw new ArgumentException($"{key} is a {key.Family.Manifold}, but the measurement is of a {kind}");
    }

    private protected Value? CheckedMount(Value? mount)
    {
        if (mount is not { } pose)
            return null;
        if (!pose.Kind.IsPose || pose.Kind != KeyArray[0].Kind)
            throw new ArgumentException(
                $"a mount is a pose of the same kind as its variable; {KeyArray[0]} cannot have a {pose.KindName}");
        return mount;
    }

    private protected void RequireRows(int rows)
    {
        if (Noise.Dimension != rows)
            throw new ArgumentException($"the measurement has {rows} dimensions, but its noise has {Noise.Dimension}");
    }
}
