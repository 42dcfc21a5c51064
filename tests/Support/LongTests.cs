namespace Rub.Tests.Support;

internal static class LongTests
{
    /// <summary>
    /// Skips a slow test, such as one that waits for processes to start and die, unless it is asked for,
    /// as .ci/run does.
    /// </summary>
    public static void Require() =>
        Skip.If(
            string.IsNullOrEmpty(Environment.GetEnvironmentVariable("RUB_LONG_TESTS")),
            "Set RUB_LONG_TESTS=1 to run it.");
}
