using Rub.Math.Factors;

namespace Rub.Perception.Wire;

/// <summary>The robust losses by their names in flags and requests.</summary>
internal static class LossNames
{
    public const string Gated = "gated";

    /// <summary>The older name of <see cref="Gated"/>. It is accepted, but not offered.</summary>
    public const string Graduated = "graduated";

    public static ImmutableArray<string> All { get; } = ["huber", "cauchy", "dcs", Gated];

    /// <returns>Null if no loss has this name.</returns>
    public static Loss? Parse(string? name) => name switch
    {
        "huber" => Loss.Of(LossKind.Huber),
        "cauchy" => Loss.Of(LossKind.Cauchy),
        "dcs" => Loss.Of(LossKind.Dcs),
        Gated or Graduated => Loss.Of(LossKind.Gated),
        _ => null,
    };
}
