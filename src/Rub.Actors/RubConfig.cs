using Akka.Actor;
using Akka.Configuration;
using Akka.Hosting;

namespace Rub.Actors;

/// <summary>The settings in <c>hocon/</c>.</summary>
internal static class RubConfig
{
    public const string ComputeDispatcher = "rub.compute-dispatcher";

    public const string PlanningDispatcher = "rub.planning-dispatcher";

    public const string SearchDispatcher = "rub.search-dispatcher";

    public const string LoadingDispatcher = "rub.loading-dispatcher";

    public const string SiteDispatcher = "rub.site-dispatcher";

    private const string FormerRelayDispatcher = "Rub.Actors.Robot.RelayDispatcherConfigurator, Rub.Actors";

    private static readonly string[] Dispatchers =
        [ComputeDispatcher, PlanningDispatcher, SearchDispatcher, LoadingDispatcher];

    public static Config Defaults => Load("rub.conf");

    /// <summary>The defaults of a durable fleet.</summary>
    public static Config ServiceDefaults => Serializers.WithFallback(Load("service.conf")).WithFallback(Defaults);

    /// <summary>
    /// They name Rub's own types, so they go above any user's file, which may be a copy of an older version's.
    /// </summary>
    public static Config Serializers => Load("serializers.conf");

    /// <summary>Adds the defaults beneath whatever the host has set so far.</summary>
    public static AkkaConfigurationBuilder WithRubDefaults(this AkkaConfigurationBuilder builder)
    {
        var settings = builder.Configuration.GetOrElse(Config.Empty).WithFallback(Defaults);
        return builder.AddHocon(Resolve(settings), HoconAddMode.Replace);
    }

    /// <summary>
    /// Makes settings ready for Akka: it puts the number of processors for each thread count of 0, and today's name for
    /// a type that has moved.
    /// </summary>
    public static Config Resolve(Config settings)
    {
        foreach (var dispatcher in Dispatchers)
        {
            var path = $"{dispatcher}.dedicated-thread-pool.thread-count";
            if (settings.GetInt(path, -1) == 0)
                settings = Override(settings, $"{path} = {Environment.ProcessorCount}");
        }
        return WithCurrentTypeNames(settings);
    }

    public static Config Load(string name)
    {
        using var reader = new StreamReader(typeof(RubConfig).Assembly.GetManifestResourceStream($"hocon/{name}")!);
        return ConfigurationFactory.ParseString(reader.ReadToEnd());
    }

    public static SupervisorStrategy RestartChildren(ActorSystem system)
    {
        var settings = system.Settings.Config.GetConfig("rub.supervision");
        return new OneForOneStrategy(
            settings.GetInt("max-restarts"), settings.GetTimeSpan("window"), _ => Directive.Restart);
    }

    /// <summary>A user's file may be a copy of an older version's, and so name a type that has moved.</summary>
    private static Config WithCurrentTypeNames(Config settings)
    {
        var path = $"{ComputeDispatcher}.type";
        if (settings.GetString(path, "") != FormerRelayDispatcher)
            return settings;
        return Override(settings, $"{path} = \"{Defaults.GetString(path)}\"");
    }

    private static Config Override(Config settings, string hocon) =>
        ConfigurationFactory.ParseString(hocon).WithFallback(settings);
}
