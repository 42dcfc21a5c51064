using Akka.Hosting;

namespace Rub.Actors.Embedding;

public static class RubHosting
{
    /// <summary>
    /// Adds the settings that a <see cref="RobotHandle"/>'s actors need, beneath whatever the host has set so far.
    /// </summary>
    public static AkkaConfigurationBuilder WithRub(this AkkaConfigurationBuilder builder)
    {
        ArgumentNullException.ThrowIfNull(builder);
        // Only Rub's own section: how Akka logs is the host's to say.
        var defaults = RubConfig.Defaults.GetValue("rub").AtKey("rub");
        var settings = builder.Configuration.GetOrElse(Akka.Configuration.Config.Empty).WithFallback(defaults);
        return builder.AddHocon(RubConfig.Resolve(settings), HoconAddMode.Replace);
    }
}
