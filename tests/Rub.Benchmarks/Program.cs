using System.CommandLine;
using Rub.Benchmarks.Kernels;

var root = new RootCommand("Rub's benchmarks. Run one at a time, on an idle machine.")
{
    KernelsCommand.Create(),
};
return await root.Parse(args).InvokeAsync();
