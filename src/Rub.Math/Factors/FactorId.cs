namespace Rub.Math.Factors;

/// <summary>
/// Names one of a robot's factors for as long as the robot has it, through relinearising, reweighting and the store.
/// Factors are numbered from 0 as they come, and no number is given twice.
/// </summary>
public readonly record struct FactorId
{
    internal FactorId(long number, Key variable)
    {
        Number = number;
        Variable = variable;
    }

    public long Number { get; }

    /// <summary>
    /// One of the factor's variables. The belief finds the factor from there, and so needs no table of ids.
    /// </summary>
    internal Key Variable { get; }

    public override string ToString() => $"factor {Number}";

    internal static FactorId Of(long number, Factor factor) => new(number, VariableOf(factor));

    /// <summary>
    /// A pose if there is one: a pose has few factors, where a landmark or a calibration may have any number.
    /// </summary>
    internal static Key VariableOf(Factor factor)
    {
        foreach (var key in factor.KeyArray)
            if (key.IsPose)
                return key;
        return factor.KeyArray[0];
    }
}
