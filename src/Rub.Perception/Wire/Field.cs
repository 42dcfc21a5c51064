using Rub.Math.Factors;
using Rub.Math.Geometry;

namespace Rub.Perception.Wire;

/// <summary>
/// A position in a request's body. It turns what stands there into a checked value, or names itself in the refusal.
/// </summary>
internal readonly struct Field
{
    /// <summary>Room for Earth-centred coordinates, and far from overflow.</summary>
    public const double MaxMagnitude = 1e9;

    public const double MinSigma = 1e-12, MaxSigma = 1e12;

    public const int MaxIdLength = Perception.Limits.IdCharacters;

    // The path is these in a row. Only a refusal spells it out, so observations[2].value costs a good request nothing.
    private readonly string start;
    private readonly int? index;
    private readonly string? member;

    private Field(string start, int? index = null, string? member = null)
    {
        this.start = start;
        this.index = index;
        this.member = member;
    }

    public static Field Body => new("");

    private string Path => start + (index is null ? "" : $"[{index}]") + (member is null ? "" : $".{member}");

    public Field this[string name]
    {
        get
        {
            if (member is not null)
                return new(Path, member: name);
            return start.Length == 0 && index is null ? new(name) : new(start, index, name);
        }
    }

    public Field this[int at] => new(index is null && member is null ? start : Path, at);

    public ProblemException Refuse(string cause) => Refuse(RefusalCode.InvalidField, cause);

    public ProblemException Refuse(RefusalCode code, string cause)
    {
        var name = Path.Length == 0 ? "body" : Path;
        return Problem.OfField(code, name, $"{name} {cause}").ToException();
    }

    public ProblemException Missing() => Refuse("is required");

    public void LimitCount(int count, int max)
    {
        if (count > max)
            throw Refuse($"has {count} entries; the limit is {max}");
    }

    public void Forbid(bool present, string cause)
    {
        if (present)
            throw Refuse(cause);
    }

    public double Number(double number, double min = -MaxMagnitude, double max = MaxMagnitude) =>
        number >= min && number <= max
            ? number
            : throw Refuse($"must be from {min:G3} to {max:G3}, not {number}");

    public double Positive(double number, double max = MaxMagnitude) =>
        number > 0 ? Number(number, 1 / MaxMagnitude, max) : throw Refuse($"must be positive, not {number}");

    public double[] Numbers(Vector? vector, int count, double max = MaxMagnitude)
    {
        if (vector is null)
            throw Missing();
        if (vector.Items.Count != count)
            throw Refuse($"must have {count} numbers, not {vector.Items.Count}");
        double[] numbers = [.. vector.Items];
        for (var i = 0; i < count; i++)
            if (double.IsNaN(numbers[i]) || double.Abs(numbers[i]) > max)
                this[i].Number(numbers[i], -max, max);
        return numbers;
    }

    public Value Value(Vector? vector, ValueKind kind)
    {
        var numbers = Numbers(vector, kind == ValueKind.Pose3 ? 7 : kind.Dimension);
        if (kind == ValueKind.Pose3 && !IsNearlyUnit(numbers[3..]))
            throw Refuse("must end in a unit quaternion: qx, qy, qz, qw");
        return Math.Geometry.Value.FromArray(kind, numbers);
    }

    public Value Value(Vector? vector, Manifold manifold) =>
        manifold.Kind == ValueKind.Other
            ? manifold.ValueOf(Numbers(vector, manifold.Size))
            : Value(vector, manifold.Kind);

    public string Id(string id)
    {
        if (id.Length is 0 or > MaxIdLength)
            throw Refuse($"must have 1 to {MaxIdLength} characters");
        Forbid(id.Any(char.IsControl), "must not hold control characters");
        return id;
    }

    public string RobotId(string id)
    {
        // An HTTP server leaves an escaped slash escaped, so it could not be told from those three characters.
        Forbid(Id(id).Contains("%2F", StringComparison.OrdinalIgnoreCase) || id.Contains('/'), "must not hold a slash");
        return id;
    }

    public string OneOf(string name, IReadOnlyCollection<string> names) =>
        names.Contains(name) ? name : throw Refuse($"must be one of {string.Join(", ", names)}");

    /// <summary>The uncertainty that the object here states.</summary>
    public Noise Noise(IHasUncertainty body, int dimension, Noise? otherwise = null)
    {
        var forms = (body.Sigmas is null ? 0 : 1) + (body.Covariance is null ? 0 : 1)
            + (body.Information is null ? 0 : 1);
        if (forms > 1)
            throw this[body.Information is null ? "covariance" : "information"]
                .Refuse("is one too many: give one of sigmas, covariance and information");
        if (body.Covariance is { } covariance)
            return this["covariance"].Matrix(covariance, dimension, rows => Math.Factors.Noise.FromCovariance(rows));
        if (body.Information is { } information)
            return this["information"].Matrix(information, dimension, rows => Math.Factors.Noise.FromInformation(rows));
        if (body.Sigmas is null)
            return otherwise ?? throw this["sigmas"].Refuse("is required, or else covariance or information");
        var field = this["sigmas"];
        var sigmas = field.Numbers(body.Sigmas, dimension, double.MaxValue);
        for (var i = 0; i < dimension; i++)
            if (sigmas[i] is < MinSigma or > MaxSigma)
                throw field[i].Refuse($"must be positive, from {MinSigma:G3} to {MaxSigma:G3}, not {sigmas[i]}");
        return Math.Factors.Noise.FromSigmas(sigmas);
    }

    /// <summary>Far from unit length it is no quaternion that was rounded, but some other four numbers.</summary>
    private static bool IsNearlyUnit(double[] quaternion) =>
        double.Abs(double.Sqrt(quaternion.Sum(part => part * part)) - 1) <= 0.1;

    private Noise Matrix(Rows rows, int size, Func<double[], Noise> make)
    {
        const double MaxEntry = MaxSigma * MaxSigma;
        Forbid(rows.Items.Count != size, $"must have {size} rows, not {rows.Items.Count}");
        var entries = new double[size * size];
        for (var i = 0; i < size; i++)
            this[i].Numbers(rows.Items[i], size, MaxEntry).CopyTo(entries, i * size);
        try
        {
            var noise = make(entries);
            return noise.Information.All(weight => double.Abs(weight) <= 2 * MaxEntry)
                ? noise
                : throw Refuse("is too near singular");
        }
        catch (ArgumentException error)
        {
            throw Refuse($"cannot be used: {error.Message}");
        }
    }
}
