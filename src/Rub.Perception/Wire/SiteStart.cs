using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Navigation;
using Rub.Perception.Mapping;
using Rub.Perception.Robots;

namespace Rub.Perception.Wire;

/// <summary>A site as a new robot finds it.</summary>
/// <param name="Robot">The new robot's id.</param>
internal sealed record SiteStart(string Site, string Robot, SiteView View, Geodetic? Datum)
{
    // Where the first robot stands is the site's origin by definition.
    private static readonly Noise AtOrigin = Noise.FromSigmas(1e-3, 1e-3, 1e-3);

    /// <summary>Step 0 of a robot that is given no pose.</summary>
    public Frame FirstFrame => View.Map?.FirstFrame ?? new()
    {
        Start = Pose2.Identity,
        Factors = [new PriorFactor(Key.Pose(Space.Planar, 0), Pose2.Identity, AtOrigin)],
    };

    /// <exception cref="ProblemException">The robot would have no map, and make none.</exception>
    public SiteMembership MembershipOf(CreateBody body)
    {
        var contributes = !body.HasContribute || body.Contribute;
        Field.Body["contribute"].Forbid(
            !contributes && View.Map is null, $"must be true, since site '{Site}' has no map yet");
        return new(Site, Robot, (ulong)Random.Shared.NextInt64())
        {
            Contributes = contributes,
            HadMap = View.Map is not null,
            Datum = Datum,
        };
    }
}
