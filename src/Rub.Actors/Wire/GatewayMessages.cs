using Rub.Perception;
using Rub.Perception.Wire;

namespace Rub.Actors.Wire;

// What the generated messages of the gateway lack.

internal sealed partial class Request
{
    public const string CatalogId = "catalog", RobotPrefix = "robot-", SitePrefix = "site-";

    /// <summary>Before an entity's id, it gives that of the journal which holds the entity's map.</summary>
    public const string MapPrefix = "map-";

    // No id that comes over HTTP has a slash.
    public const string WarmUpPrefix = "warm-up/";

    /// <summary>The entity that answers, which is also its persistence id.</summary>
    public string EntityId => KindCase switch
    {
        KindOneofCase.List or KindOneofCase.ListSites or KindOneofCase.Register or KindOneofCase.Unregister =>
            CatalogId,
        _ when Site.Length > 0 => SitePrefix + Site,
        _ => RobotPrefix + Robot,
    };

    /// <summary>It is answered from the last durable state, whatever step is under way.</summary>
    public bool IsRead =>
        KindCase is KindOneofCase.Status or KindOneofCase.Scan or KindOneofCase.Map or KindOneofCase.Chunk
            or KindOneofCase.Events or KindOneofCase.Health or KindOneofCase.ReadSite or KindOneofCase.Covariance
            or KindOneofCase.Progress;

    /// <summary>It has a robot's reader write a document, which may take long.</summary>
    public bool OpensDocument => KindCase is KindOneofCase.Map or KindOneofCase.Covariance;

    public bool IsPlan => KindCase is KindOneofCase.Plan or KindOneofCase.Intent;

    /// <summary>Such a robot is neither listed nor counted.</summary>
    public static bool IsWarmUp(string robot) => robot.StartsWith(WarmUpPrefix, StringComparison.Ordinal);
}

internal sealed partial class HealthReport
{
    public static HealthReport Of(Robot robot) => new()
    {
        Health = { robot.Health().Select(HealthAnswer.Of) },
        Calibration = { robot.Calibration().Select(CalibrationAnswer.Of) },
    };
}

internal static class Replies
{
    public static Reply ToReply(this Problem problem) => new() { Problem = problem };
}
