using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Native.Abi;

namespace Rub.Native.Objects;

/// <summary>A caller's function, which all copies of its factor share. It is released when the last has gone.</summary>
internal sealed unsafe class FactorFunction(RubFactor factor)
{
    private readonly delegate* unmanaged<void*, RubEvaluation*, int> evaluate = factor.Evaluate;
    private readonly delegate* unmanaged<void*, void> release = factor.Release;
    private readonly void* user = factor.User;

    ~FactorFunction()
    {
        if (release is not null)
            Callbacks.ReleaseLater(release, user);
    }

    public bool HasJacobian { get; } = factor.HasJacobian != 0;

    public int Call(RubEvaluation* evaluation)
    {
        Callbacks.Enter();
        var code = evaluate(user, evaluation);
        Callbacks.Leave();
        GC.KeepAlive(this);
        return code;
    }
}

/// <summary>A factor whose model is a caller's function.</summary>
internal sealed unsafe class CustomFactor(FactorFunction function, Noise noise, Key[] keys) : Factor(noise, keys)
{
    public override void Evaluate(ReadOnlySpan<Value> values, Span<double> error, Span<double> jacobian)
    {
        Call(values, error[..Noise.Dimension], function.HasJacobian ? jacobian : []);
        if (!function.HasJacobian && !jacobian.IsEmpty)
            CentralDifferences.Fill(this, values, jacobian);
    }

    private static bool AreFinite(ReadOnlySpan<double> numbers)
    {
        foreach (var number in numbers)
            if (!double.IsFinite(number))
                return false;
        return true;
    }

    private void Call(ReadOnlySpan<Value> values, Span<double> error, Span<double> jacobian)
    {
        var numbers = stackalloc double[values.Length * Arguments.MaxValueSize];
        var arrays = stackalloc RubArray[values.Length];
        for (var i = 0; i < values.Length; i++)
        {
            var own = values[i].ToArray();
            arrays[i] = new(numbers + i * Arguments.MaxValueSize, own.Length);
            own.CopyTo(new Span<double>(arrays[i].Data, own.Length));
        }
        // So that an error which is not written is noticed.
        error.Fill(double.NaN);
        fixed (double* errorData = error, jacobianData = jacobian)
        {
            var evaluation = new RubEvaluation
            {
                Values = arrays,
                ValueCount = (nuint)values.Length,
                Error = errorData,
                Rows = (nuint)error.Length,
                Jacobian = jacobianData,
                Columns = (nuint)Columns,
            };
            if (function.Call(&evaluation) is not 0 and var code)
                throw Failure($"returned {code}");
        }
        if (!AreFinite(error) || !AreFinite(jacobian))
            throw Failure($"gave {(AreFinite(error) ? "a Jacobian" : "an error")} that is not finite");
    }

    private StatusException Failure(string cause) =>
        new(Status.CallbackFailed, $"the factor on {string.Join(" and ", Keys)} {cause}");
}
