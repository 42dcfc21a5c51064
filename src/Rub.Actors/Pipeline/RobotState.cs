using Rub.Math.Reuse;
using Rub.Perception.FrontEnds;

namespace Rub.Actors.Pipeline;

/// <summary>A robot as of its last completed change.</summary>
internal sealed record RobotState(SlamState Slam, FrontEnd FrontEnd);
