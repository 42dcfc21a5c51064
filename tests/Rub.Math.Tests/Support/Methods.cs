using Rub.Math.Reuse;

namespace Rub.Math.Tests.Support;

internal static class Methods
{
    public static UpdateMethod[] Reusing =>
        [UpdateMethod.Auto, UpdateMethod.Otm, UpdateMethod.OtmOo, UpdateMethod.Du, UpdateMethod.DuOo];

    public static TheoryData<UpdateMethod> ThatReuse => [.. Reusing];

    public static TheoryData<UpdateMethod> OnTheTree => [.. Reusing, UpdateMethod.Isam2];

    public static TheoryData<UpdateMethod> All => [.. Enum.GetValues<UpdateMethod>()];
}
