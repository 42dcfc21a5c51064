// Rub's actors inside a host of your own: a robot drives round a square, with a tree in the middle.
using Akka.Actor;
using Akka.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Rub.Actors.Embedding;
using Rub.Math.Factors;
using Rub.Math.Geometry;
using Rub.Math.Reuse;
using Rub.Math.Sensors;

var builder = Host.CreateEmptyApplicationBuilder(null);
builder.Services.AddAkka(
    "example", akka => akka.WithRub().ConfigureLoggers(log => log.LogLevel = Akka.Event.LogLevel.WarningLevel));
using var host = builder.Build();
await host.StartAsync();

var sensor = new Sensor(PointModel.Planar, Noise.FromSigmas(0.02, 0.02), MaxRange: 10);
await using (var robot = new RobotHandle(host.Services.GetRequiredService<ActorSystem>(), Space.Planar, new()
{
    Sensor = sensor,
}))
{
    // From each corner the tree is 2 m ahead and 2 m to the left.
    var tree = new Rub.Perception.Sighting("tree", new(sensor.Model, new(2, 2, 0), sensor.Noise));
    var start = new PriorFactor(robot.State.NextPoseKey, Pose2.Identity, Noise.Isotropic(3, 0.001));
    await robot.StepAsync(new() { Factors = [start], Sightings = [tree] });

    // The wheels say 4.1 m for each side of 4 m.
    var odometry = new Motion(new Pose2(4.1, 0, double.Pi / 2), Noise.FromSigmas(0.2, 0.2, 0.002));
    for (var side = 0; side < 4; side++)
    {
        await robot.IntendAsync(odometry);
        var (posterior, _, update) = await robot.StepAsync(new() { Odometry = odometry, Sightings = [tree] });
        var pose = posterior.Pose.AsPose2();
        Console.WriteLine(
            $"step {posterior.Step}: ({pose.X:F2}, {pose.Y:F2}), cache {update.Cache}, {update.Kept} factors kept");
    }

    var position = robot.State.Belief.Estimate(robot.FindLandmark("tree")!.Value).AsPoint2();
    Console.WriteLine($"The tree is at ({position.X:F2}, {position.Y:F2}).");
}
await host.StopAsync();
