using System.CommandLine;
using Rub.Benchmarks.Accuracy;
using Rub.Benchmarks.Exploring;
using Rub.Benchmarks.Faults;
using Rub.Benchmarks.Fleet;
using Rub.Benchmarks.Gains;
using Rub.Benchmarks.Kernels;
using Rub.Benchmarks.Navigation;
using Rub.Benchmarks.Race;
using Rub.Benchmarks.Reading;
using Rub.Benchmarks.Ros;
using Rub.Benchmarks.Scaling;
using Rub.Benchmarks.Service;
using Rub.Benchmarks.Start;

var root = new RootCommand("Rub's benchmarks. Run one at a time, on an idle machine.")
{
    KernelsCommand.Create(),
    ReadingCommand.Create(),
    RaceCommand.Create(),
    GainsCommand.Create(),
    StartCommand.Create(),
    SettlingCommand.Create(),
    ClosuresCommand.Create(),
    ScansCommand.Create(),
    FindingCommand.Create(),
    ResumingCommand.Create(),
    DefectsCommand.Create(),
    RosCommand.Create(),
    OutingsCommand.Create(),
    InertialCommand.Create(),
    RoadCommand.Create(),
    PatrolCommand.Create(),
    PlanningCommand.Create(),
    WaysCommand.Create(),
    ExploreCommand.Create(),
    ServiceCommand.Create(),
    FleetCommand.Create(),
    SiteCommand.Create(),
    FaultsCommand.Create(),
};
return await root.Parse(args).InvokeAsync();
