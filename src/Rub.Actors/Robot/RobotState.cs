using Rub.Math.Reuse;
using Rub.Perception.FrontEnds;

namespace Rub.Actors.Robot;

/// <summary>A robot as of its last completed step.</summary>
internal sealed record RobotState(SlamState Slam, FrontEnd FrontEnd);
