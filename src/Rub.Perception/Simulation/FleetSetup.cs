using Rub.Math.Geometry;

namespace Rub.Perception.Simulation;

/// <summary>Square pallets in slots, which are stocked anew from shift to shift.</summary>
/// <param name="Size">A pallet's side, in metres.</param>
/// <param name="Filled">The chance that a slot gets a pallet.</param>
/// <param name="Moved">The share of the slots that are stocked anew with each shift.</param>
internal sealed record Stock(ImmutableArray<Point2> Slots, double Size, double Filled, double Moved, int ShiftSteps)
{
    public static Stock None { get; } = new([], 0, 0, 0, int.MaxValue);
}

/// <summary>Robots that share a site, on a floor that changes.</summary>
/// <param name="Starts">One for each robot.</param>
internal sealed record FleetSetup(ImmutableArray<Pose2> Starts, int People, Stock Stock);
