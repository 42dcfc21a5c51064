using Akka.Actor;
using Rub.Actors.Pipeline.BeliefCache;
using Rub.Actors.Pipeline.Inference;
using Rub.Actors.Pipeline.Perception;
using Rub.Actors.Pipeline.Planner;

namespace Rub.Actors.Scheduling;

internal static class PhaseActors
{
    /// <summary>
    /// Starts the four phases' actors as a robot's children, and gives the one that the robot talks to: inference.
    /// </summary>
    /// <param name="planning">The dispatcher of the planner and its candidates.</param>
    public static IActorRef Start(IActorContext robot, string planning)
    {
        var cache = Child(BeliefCacheActor.Props(), "cache");
        var perception = Child(PerceptionActor.Props(), "perception");
        var planner = Child(PlannerActor.Props(cache).WithDispatcher(planning), "planner");
        return Child(InferenceActor.Props(cache, perception, planner), "inference");

        // One that is stopped for failing too often would leave every step unanswered, so the robot fails with it.
        IActorRef Child(Props props, string name) => robot.Watch(robot.ActorOf(props, name));
    }
}
