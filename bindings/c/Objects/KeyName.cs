using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Native.Abi;
using Rub.Perception;
using Rub.Perception.Wire;

namespace Rub.Native.Objects;

/// <summary>A <c>rub_key</c>: a variable as a caller names it.</summary>
internal readonly record struct KeyName(KeyKind Kind, int Index, string Name)
{
    // Families last as long as the process, which must keep room for Rub's own.
    private const int MaxFamilies = 10_000;

    private static int families;

    public static unsafe KeyName Of(RubKey key, Field field)
    {
        field.Forbid(!Enum.IsDefined(key.Kind), "has a kind that is no rub_key_kind");
        var name = key.Kind == KeyKind.Pose ? "" : field.Id(Arguments.TextOf(key.Name, field) ?? "");
        field.Forbid(key.Kind == KeyKind.Variable && key.Index < 0, "must have an index from 0 up");
        return new(key.Kind, key.Index, name);
    }

    public static unsafe KeyName[] AllOf(RubKey* keys, nuint count, int max, Field field)
    {
        var given = Arguments.Items(keys, count, max, field);
        field.Forbid(given.IsEmpty, "must name a variable");
        return [.. given.ToArray().Select((key, at) => Of(key, field[at]))];
    }

    // The quotes keep a caller's families apart from Rub's own.
    private string FamilyName => $"variable '{Name}'";

    /// <summary>For a variable of the caller's own that is new.</summary>
    public Key On(Manifold manifold, Field field)
    {
        var isKnown = KeyFamily.Named(FamilyName).Any(family => family.Manifold == manifold);
        if (!isKnown && Interlocked.Increment(ref families) > MaxFamilies)
            throw field.Refuse(
                $"has a new name, past the limit of {MaxFamilies} in a process; use one name and an index");
        return KeyFamily.Of(FamilyName, manifold)[Index];
    }

    /// <param name="added">Variables that enter the belief with the change at hand.</param>
    /// <exception cref="ProblemException">It is not in the belief.</exception>
    public Key In(Robot robot, Field field, IReadOnlySet<Key>? added = null) => Kind switch
    {
        KeyKind.Pose => HeldVariables.Pose(Index, robot.Slam, field),
        KeyKind.Landmark => HeldVariables.Landmark(Name, robot, field),
        _ => FindOwn(robot, added) ?? throw field.Refuse($"names {FamilyName} {Index}, which is not in the belief"),
    };

    /// <returns>Null unless the caller has added such a variable.</returns>
    public Key? FindOwn(Robot robot, IReadOnlySet<Key>? added)
    {
        foreach (var family in KeyFamily.Named(FamilyName))
            if (robot.Slam.Belief.Contains(family[Index]) || added?.Contains(family[Index]) == true)
                return family[Index];
        return null;
    }
}
