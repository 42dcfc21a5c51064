using Rub.Math.Collections;
using Rub.Math.Geometry;

namespace Rub.Math.Factors;

/// <summary>
/// Variables of one meaning, such as velocities or wheel scales, numbered from 0 and all on one manifold.
/// </summary>
public sealed class KeyFamily
{
    private static readonly Registry<KeyFamily> All = new("families of keys");
    private static readonly Dictionary<(string Name, Manifold Manifold), KeyFamily> ByName = [];

    // In the order of the numbers that Key gives them.
    private static readonly KeyFamily[] Own =
    [
        new("pose", Manifold.Pose2),
        new("pose", Manifold.Pose3),
        new("landmark", Manifold.Point2),
        new("landmark", Manifold.Point3),
    ];

    private static volatile KeyFamily[] stepFamilies = [];

    private KeyFamily(string name, Manifold manifold)
    {
        Name = name;
        Manifold = manifold;
        Number = All.Add(this);
    }

    public string Name { get; }

    public Manifold Manifold { get; }

    internal ushort Number { get; }

    internal FamilyTraits Traits { get; private set; } = FamilyTraits.None;

    /// <summary>The families whose variables belong to steps, in the order of elimination.</summary>
    internal static ReadOnlySpan<KeyFamily> OfSteps => stepFamilies;

    public Key this[int index] => new(Number, Manifold.Dimension, index);

    /// <summary>The same name and manifold always give the same family.</summary>
    /// <exception cref="ArgumentException">The name is that of the robot's poses or landmarks.</exception>
    public static KeyFamily Of(string name, Manifold manifold)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(name);
        ArgumentNullException.ThrowIfNull(manifold);
        if (Array.Exists(Own, family => family.Name == name))
            throw new ArgumentException(
                $"the name '{name}' is taken: use Key.Pose and Key.Landmark, or choose another");
        lock (ByName)
        {
            if (!ByName.TryGetValue((name, manifold), out var family))
            {
                family = new(name, manifold);
                ByName.Add((name, manifold), family);
            }
            return family;
        }
    }

    public override string ToString() => Name;

    /// <summary>Those on built-in manifolds that have been made with this name.</summary>
    internal static KeyFamily[] Named(string name)
    {
        lock (ByName)
        {
            var families = Manifold.BuiltIn.Select(manifold => ByName.GetValueOrDefault((name, manifold)));
            return [.. families.OfType<KeyFamily>()];
        }
    }

    internal static KeyFamily Numbered(int number) => All[number];

    /// <summary>
    /// Gives the family its traits. A store keeps only a family's name, so call this from a module initializer: it must
    /// have run before a belief with such variables is read.
    /// </summary>
    /// <exception cref="InvalidOperationException">The family has traits already.</exception>
    internal void Declare(FamilyTraits traits)
    {
        lock (ByName)
        {
            if (!ReferenceEquals(Traits, FamilyTraits.None))
                throw new InvalidOperationException($"the traits of '{Name}' have been declared already");
            Traits = traits;
            if (!traits.BelongsToStep)
                return;
            var ordered = stepFamilies.Append(this)
                .OrderBy(family => family.Traits.OrderInStep)
                .ThenBy(family => family.Name, StringComparer.Ordinal);
            stepFamilies = [.. ordered];
        }
    }
}
