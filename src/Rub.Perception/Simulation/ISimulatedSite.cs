namespace Rub.Perception.Simulation;

/// <summary>The site of a simulated fleet, wherever it runs.</summary>
internal interface ISimulatedSite
{
    /// <summary>A new robot in it, before its first step.</summary>
    ISimulatedRobot Join();

    /// <summary>Is called each time that every robot has taken a step.</summary>
    void Tick();
}
