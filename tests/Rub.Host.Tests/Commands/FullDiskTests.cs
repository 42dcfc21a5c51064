using Rub.Host.Tests.Service.Support;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Commands;

public class FullDiskTests
{
    [SkippableFact]
    public void A_result_that_does_not_fit_is_named_with_the_cause()
    {
        using var folder = new TempFolder();
        var result = folder["loop.g2o"];
        var fill = "mount -t tmpfs -o size=4k none \"$0\" && head -c 4096 /dev/zero >\"$0\"/filler";
        string[] command =
        [
            .. OwnMounts.Prefix(fill, folder.Path),
            Path.Join(AppContext.BaseDirectory, "rub"), "convert", TestData.InRepository("samples/loop.g2o"), result,
        ];

        var failure = Assert.Throws<IOException>(() => Shell.Run(command[0], command[1..]));

        Assert.Contains($"{result}: cannot write this result: No space left on device;", failure.Message);
        Assert.DoesNotContain(".tmp", failure.Message);
    }
}
