using Microsoft.Extensions.Logging.Abstractions;
using Rub.Host.Ros;
using Rub.Perception.Wire;

namespace Rub.Host.Tests.Ros;

/// <summary>What the node makes of its robot's health, without DDS.</summary>
public class HealthMonitorTests
{
    private static readonly DiagnosticStatus[] Well =
    [
        .. ((string[])["localisation", "scan", "odometry"])
            .Select(name => new DiagnosticStatus(name, DiagnosticLevel.Ok, "ok", [])),
    ];

    [Theory]
    [InlineData("laser", "mirrored", false, "scan", "Error")]
    [InlineData("laser 2", "wrong-mount", false, "scan 2", "Error")]
    [InlineData("laser", "wrong-mount", true, "scan", "Warn")]
    [InlineData("laser", "misaligned", false, "scan", "Warn")]
    [InlineData("wheels", "spinning", false, "odometry", "Warn")]
    [InlineData("fixes", "jumping", false, "gnss", "Warn")]
    [InlineData("robot", "carried", false, "localisation", "Warn")]
    public void An_entry_is_in_its_sensors_status_until_it_is_over_and_only_a_wrong_laser_holds_the_transform(
        string sensor, string problem, bool allows, string name, string level)
    {
        var monitor = new HealthMonitor(new() { AllowsWrongMount = allows }, NullLogger.Instance);
        var entry = new HealthAnswer { Sensor = sensor, Problem = problem, Detail = "mend it" };

        monitor.Update(new() { Health = { entry } });

        var status = Assert.Single(monitor.Diagnose(Well), status => status.Level != DiagnosticLevel.Ok);
        Assert.Equal((name, level, level == "Error"), (status.Name, $"{status.Level}", monitor.HoldsTransform));
        Assert.StartsWith("mend it", status.Message, StringComparison.Ordinal);

        monitor.Update(new() { Health = { new HealthAnswer(entry) { Over = true } } });

        Assert.False(monitor.HoldsTransform);
        Assert.All(monitor.Diagnose(Well), status => Assert.Equal(DiagnosticLevel.Ok, status.Level));
        Assert.Equal([($"{problem} (over)", "mend it")], monitor.Diagnose(Well).SelectMany(status => status.Values));
    }

    [Fact]
    public void A_sensor_that_is_silent_stays_an_error_whatever_else_is_wrong_with_it()
    {
        var monitor = new HealthMonitor(new(), NullLogger.Instance);
        monitor.Update(new() { Health = { new HealthAnswer { Sensor = "imu", Problem = "reversed", Detail = "b" } } });

        var status = Assert.Single(monitor.Diagnose([new("imu", DiagnosticLevel.Error, "a", [])]));

        Assert.Equal((DiagnosticLevel.Error, "a; b"), (status.Level, status.Message));
    }
}
