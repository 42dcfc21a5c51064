using Rub.Math.Navigation;

namespace Rub.Perception.Robots;

/// <summary>The site that a robot works in. The site's map is not the robot's, so it is never stored with it.</summary>
/// <param name="Robot">The name that its contributions go under.</param>
/// <param name="Run">Tells it from an earlier robot of that name, whose steps had the same numbers.</param>
internal sealed record SiteMembership(string Site, string Robot, ulong Run)
{
    /// <summary>It sends the site what it sees.</summary>
    public bool Contributes { get; init; } = true;

    /// <summary>The site had a map when the robot was created, so the robot began by finding itself.</summary>
    public bool HadMap { get; init; }

    /// <summary>The site's, which never changes.</summary>
    public Geodetic? Datum { get; init; }
}
