using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Native.Abi;
using Rub.Perception;
using Rub.Perception.Wire;

namespace Rub.Native.Objects;

/// <summary>The variables and factors of a caller's own that a frame has. No request over HTTP can say them.</summary>
internal sealed unsafe class OwnModel
{
    private const int MaxKeys = 64, MaxRows = 256;

    private static readonly Field VariableList = Field.Body["variables"], FactorList = Field.Body["factors"];

    private readonly List<GivenVariable> variables = [];
    private readonly List<GivenFactor> factors = [];

    public bool IsEmpty => variables.Count + factors.Count == 0;

    public void Add(RubVariable given)
    {
        var field = VariableList[variables.Count];
        var name = KeyName.Of(new() { Kind = KeyKind.Variable, Index = given.Index, Name = given.Name }, field);
        var numbers = Arguments.VectorOf(given.Value, field["value"]) ?? throw field["value"].Missing();
        var manifold = (given.Manifold, numbers.Count) switch
        {
            (ManifoldKind.Vector, <= Manifold.MaxDimension) => Manifold.Vector(numbers.Count),
            (ManifoldKind.Pose, 3) => Manifold.Pose2,
            (ManifoldKind.Pose, 7) => Manifold.Pose3,
            _ => throw field["value"].Refuse("must be a vector of 1 to 6 numbers, or a pose of 3 or 7"),
        };
        var value = field["value"].Value(numbers, manifold);
        var prior = new Uncertainty().With(given.Prior, field);
        var hasPrior = given.Prior.Numbers.Count > 0;
        variables.Add(new(name, value, hasPrior ? field.Noise(prior, value.Dimension) : null));
    }

    public void Add(RubFactor given)
    {
        var field = FactorList[factors.Count];
        var keys = KeyName.AllOf(given.Keys, given.KeyCount, MaxKeys, field["keys"]);
        var rows = (int)field["rows"].Number(given.Rows, 1, MaxRows);
        var noise = field.Noise(new Uncertainty().With(given.Noise, field, MaxRows), rows);
        var id = Arguments.TextOf(given.Id, field["id"]);
        // A factor is found again by way of its pose.
        field["id"].Forbid(
            id is not null && !keys.Any(key => key.Kind == KeyKind.Pose), "is for a factor that names a pose");
        field["evaluate"].Forbid(given.Evaluate is null, "must not be NULL");
        factors.Add(new(keys, noise, given.IsTrusted != 0, id, new(given)));
    }

    /// <exception cref="ProblemException">A variable is not new, or a factor names one that is not there.</exception>
    public Frame AddTo(Frame frame, Robot robot, FrameDecoder decoder)
    {
        if (IsEmpty)
            return frame;
        HashSet<Key> added = [];
        List<Variable> newVariables = [];
        List<Factor> newFactors = [];
        foreach (var (at, (name, value, prior)) in variables.Index())
        {
            VariableList[at].Forbid(name.FindOwn(robot, added) is not null, "is in the belief already");
            var key = name.On(value.Manifold, VariableList[at]);
            added.Add(key);
            newVariables.Add(new(key, value));
            if (prior is not null)
                newFactors.Add(new PriorFactor(key, value, prior));
        }
        foreach (var (at, (names, noise, isTrusted, id, function)) in factors.Index())
        {
            var field = FactorList[at];
            Key[] keys = [.. names.Select((name, index) => KeyOf(name, field["keys"][index]))];
            field["keys"].Forbid(keys.Distinct().Count() < keys.Length, "name one variable twice");
            var label = decoder.Label(id, field["id"]);
            var loss = isTrusted ? null : robot.Spec.Robust;
            newFactors.Add(new CustomFactor(function, noise.WithLoss(loss), keys) { Label = label });
        }
        return frame with { Variables = [.. newVariables], Factors = frame.Factors.AddRange(newFactors) };

        // Unlike a closure, a function cannot be moved from a pose that has left the belief to one that stayed.
        Key KeyOf(KeyName name, Field field) => name.Kind == KeyKind.Pose && name.Index > robot.Slam.Step
            ? decoder.Pose(name.Index, field)
            : name.In(robot, field, added);
    }

    private sealed record GivenVariable(KeyName Name, Value Value, Noise? Prior);

    private sealed record GivenFactor(KeyName[] Keys, Noise Noise, bool IsTrusted, string? Id, FactorFunction Function);
}
