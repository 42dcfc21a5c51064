using System.CommandLine;
using Rub.Benchmarks.Kernels;
using Rub.Benchmarks.Reading;

var root = new RootCommand("Rub's benchmarks. Run one at a time, on an idle machine.")
{
    KernelsCommand.Create(),
    ReadingCommand.Create(),
};
return await root.Parse(args).InvokeAsync();
