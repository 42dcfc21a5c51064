using Rub.Math.Geometry;
using Rub.Perception.FrontEnds;

namespace Rub.Perception.Persistence;

/// <summary>Writes and reads what one module remembers, in its own fields of a <see cref="StoredFrontEnd"/>.</summary>
internal interface IModuleCodec
{
    /// <summary>For one step or amendment. Its size and its cost must follow the change, not the map.</summary>
    void WriteChange(PerceptionState before, PerceptionState after, StoredFrontEnd change);

    PerceptionState Apply(PerceptionState before, StoredFrontEnd change, Space space);

    /// <param name="start">A new robot's.</param>
    void WriteWhole(PerceptionState start, PerceptionState state, StoredFrontEnd whole) =>
        WriteChange(start, state, whole);

    /// <inheritdoc cref="WriteWhole"/>
    PerceptionState Restore(PerceptionState start, StoredFrontEnd whole, Space space) => Apply(start, whole, space);
}

/// <summary>
/// What perception must remember across a restart. A front end whose whole state is in the belief needs no codec.
/// Images are not kept, so their tracks start again.
/// </summary>
internal static class PerceptionCodec
{
    private static readonly IModuleCodec[] Modules =
    [
        new LandmarkCodec(),
        new LaserCodec(),
        new NavigationCodec(),
        new GyroCheckCodec(),
        new WheelCodec(),
        new FixCodec(),
    ];

    /// <param name="before">After what the change's reduction made it forget.</param>
    public static StoredFrontEnd Change(PerceptionState before, PerceptionState after)
    {
        var change = new StoredFrontEnd();
        foreach (var module in Modules)
            module.WriteChange(before, after, change);
        return change;
    }

    public static PerceptionState Apply(PerceptionState before, StoredFrontEnd change, Space space) =>
        Modules.Aggregate(before, (state, module) => module.Apply(state, change, space));

    public static StoredFrontEnd Whole(Robot robot)
    {
        var start = robot.Spec.StartPerception();
        var whole = new StoredFrontEnd();
        foreach (var module in Modules)
            module.WriteWhole(start, robot.Perception, whole);
        return whole;
    }

    public static PerceptionState Restore(RobotSpec spec, StoredFrontEnd whole) =>
        Modules.Aggregate(spec.StartPerception(), (state, module) => module.Restore(state, whole, spec.Space));
}
