using Rub.Host.Reports;
using Rub.Math.Reuse;

namespace Rub.Host.Experiments;

/// <summary>An update method, with or without lifting.</summary>
internal sealed record Variant(UpdateMethod Method, bool Lift = true)
{
    // By method.
    private static readonly string[] Colours =
        [Series.Blue, Series.Orange, Series.Red, Series.Pink, Series.Sky, Series.Green, Series.Grey];

    /// <summary>What the others are measured against.</summary>
    public static Variant Baseline { get; } = new(UpdateMethod.Isam2);

    /// <summary>The paper's UD-OTM-OO.</summary>
    public static Variant Paper { get; } = new(UpdateMethod.OtmOo, Lift: false);

    /// <summary>The standard update with orthogonal transformations, as the paper's methods have them.</summary>
    public static Variant BaselineByQr { get; } = Baseline with { ByQr = true };

    public static ImmutableArray<Variant> All { get; } =
    [
        .. Enum.GetValues<UpdateMethod>().Select(method => new Variant(method)),
        .. Enum.GetValues<UpdateMethod>()
            .Select(method => new Variant(method, Lift: false))
            .Where(variant => variant.Reuses),
        BaselineByQr,
    ];

    public bool ByQr { get; private init; }

    public string Name => Method.Name() + (Lift ? "" : "-no-lift") + (ByQr ? "-qr" : "");

    public bool Reuses => Options(new()).Reuses;

    public string Colour => Colours[(int)Method];

    public Mark Mark => Lift && !ByQr ? Mark.Line : Mark.Dashes;

    /// <summary>The paper's update is one linearised step.</summary>
    public SlamOptions Options(SlamOptions basis) =>
        basis with { Method = Method, Lift = Lift, AlwaysQr = ByQr, Settle = false };
}
