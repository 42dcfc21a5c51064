using Rub.Math.Factors;

namespace Rub.Math.Inference;

/// <summary>An update has no unique, finite solution. The belief that it was applied to is unchanged.</summary>
public sealed class UnsolvableException : Exception
{
    private UnsolvableException(Key variable, string cause)
        : base($"{variable} {cause}")
    {
        Variable = variable;
        Cause = cause;
    }

    /// <summary>The variable at which solving failed.</summary>
    public Key Variable { get; }

    /// <summary>The message without the variable's name, for callers who know it by another.</summary>
    public string Cause { get; }

    internal static UnsolvableException Undetermined(Key variable) =>
        new(variable, "is not determined by the measurements in every direction");

    internal static UnsolvableException Overflow(Key variable) =>
        new(variable, "has a value or a measurement too large to compute with");
}
