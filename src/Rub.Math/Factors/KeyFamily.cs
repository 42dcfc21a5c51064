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

    // Key knows these three by their numbers too. Each of their variables belongs to the pose with the same index.
    internal static readonly KeyFamily Velocities = Of("IMU velocity", Manifold.Vector(3));
    internal static readonly KeyFamily Biases = Of("IMU bias", Manifold.Vector(6));
    internal static readonly KeyFamily YawRateBiases = Of("gyro bias", Manifold.Vector(1));

    private KeyFamily(string name, Manifold manifold)
    {
        Name = name;
        Manifold = manifold;
        Number = All.Add(this);
    }

    public string Name { get; }

    public Manifold Manifold { get; }

    internal ushort Number { get; }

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
            return ByName.TryGetValue((name, manifold), out var known)
                ? known
                : ByName[(name, manifold)] = new(name, manifold);
    }

    public override string ToString() => Name;

    internal static KeyFamily Numbered(int number) => All[number];
}
