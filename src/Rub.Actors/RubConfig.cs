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
        return builder.AddHocon(WithThreadCount(settings), HoconAddMode.Replace);
    }

    /// <summary>Puts the number of processors for each thread count of 0.</summary>
    public static Config WithThreadCount(Config settings) => Dispatchers
        .Select(dispatcher => $"{dispatcher}.dedicated-thread-pool.thread-count")
        .Where(path => settings.GetInt(path, -1) == 0)
        .Aggregate(settings, (rest, path) =>
            ConfigurationFactory.ParseString($"{path} = {Environment.ProcessorCount}").WithFallback(rest));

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
}
