using Npgsql;
using Rub.Perception;

namespace Rub.Actors.Storage.Postgres;

/// <summary>Reads libpq's URLs: <c>postgres://user:password@host:port,host:port/database?name=value</c>.</summary>
internal static class PostgresUrl
{
    // libpq's parameters that Npgsql has under other names. Npgsql's own names are taken too.
    private static readonly Dictionary<string, string> Keys = new()
    {
        ["dbname"] = "Database",
        ["user"] = "Username",
        ["application_name"] = "Application Name",
        ["connect_timeout"] = "Timeout",
        ["client_encoding"] = "Client Encoding",
        ["target_session_attrs"] = "Target Session Attributes",
        ["channel_binding"] = "Channel Binding",
        ["require_auth"] = "Require Auth",
        ["gssencmode"] = "GSS Encryption Mode",
        ["krbsrvname"] = "Kerberos Service Name",
        ["sslrootcert"] = "Root Certificate",
        ["sslcert"] = "SSL Certificate",
        ["keepalives"] = "TCP Keepalive",
        ["keepalives_idle"] = "TCP Keepalive Time",
        ["keepalives_interval"] = "TCP Keepalive Interval",
        ["load_balance_hosts"] = "Load Balance Hosts",
    };

    public static bool Is(string text) =>
        text.Split("://", 2) is [var scheme, _] && scheme.Trim() is "postgres" or "postgresql";

    /// <exception cref="FormatException">A port is no number.</exception>
    /// <exception cref="InputException">
    /// A parameter cannot be used. The message has its name, and never its value.
    /// </exception>
    public static void Apply(string url, NpgsqlConnectionStringBuilder settings)
    {
        var (address, query) = CutAtQuery(url.Trim().Split("://", 2)[1], settings);
        var (authority, database) = Cut(address, '/');
        var userEnd = authority.LastIndexOf('@');
        var (user, password) = Cut(authority[..int.Max(userEnd, 0)], ':');
        (string Host, string Port)[] servers = [.. authority[(userEnd + 1)..].Split(',').Select(Server)];
        Dictionary<string, string> parameters = new()
        {
            ["host"] = string.Join(',', servers.Select(server => server.Host)),
            ["port"] = string.Join(',', servers.Select(server => server.Port)),
            ["dbname"] = database,
            ["user"] = user,
            ["password"] = password,
        };
        var pairs = query.Split('&', StringSplitOptions.RemoveEmptyEntries).Select(pair => Cut(pair, '='));
        foreach (var (name, value) in pairs)
            parameters[Uri.UnescapeDataString(name)] = value;
        parameters = parameters.Where(pair => pair.Value.Length > 0)
            .ToDictionary(pair => pair.Key, pair => Uri.UnescapeDataString(pair.Value));

        parameters.Remove("host", out var hosts);
        parameters.Remove("port", out var ports);
        SetServers(settings, (hosts ?? "").Split(','), (ports ?? "").Split(','));
        MatchLibpqOnCertificates(parameters);
        foreach (var (name, value) in parameters)
            Set(settings, name, value);
    }

    private static (string Before, string After) Cut(string text, char mark) =>
        text.Split(mark, 2) is [var before, var after] ? (before, after) : (text, "");

    /// <summary>
    /// As for libpq, a ? before the first @ is the password's. But a parameter's value may hold an @ too, as a user's
    /// name often does.
    /// </summary>
    private static (string Address, string Query) CutAtQuery(string text, NpgsqlConnectionStringBuilder settings)
    {
        var plain = Cut(text, '?');
        var name = Uri.UnescapeDataString(Cut(plain.After, '=').Before);
        var userEnd = Cut(text, '/').Before.IndexOf('@');
        if (userEnd < 0 || settings.ContainsKey(Keys.GetValueOrDefault(name, name)))
            return plain;
        var (server, query) = Cut(text[userEnd..], '?');
        return (text[..userEnd] + server, query);
    }

    private static (string Host, string Port) Server(string text)
    {
        var colon = text.LastIndexOf(':');
        var (host, port) = colon > text.LastIndexOf(']') ? (text[..colon], text[(colon + 1)..]) : (text, "");
        return port.All(char.IsAsciiDigit) ? (host.Trim('[', ']'), port) : throw new FormatException();
    }

    /// <param name="ports">One for all hosts, or one for each. An empty one is the default.</param>
    private static void SetServers(NpgsqlConnectionStringBuilder settings, string[] hosts, string[] ports)
    {
        if (ports.Length != 1 && ports.Length != hosts.Length)
            throw new InputException("postgres: the URL's parameter 'port' must have one port, or one for each host");
        if (ports is [{ Length: > 0 } only])
            Set(settings, "port", only);
        settings.Host = string.Join(',', ports.Length == 1 ? hosts : hosts.Zip(ports, WithPort));

        static string WithPort(string host, string port)
        {
            if (port.Length == 0)
                return host;
            return host.Contains(':') ? $"[{host}]:{port}" : $"{host}:{port}";
        }
    }

    /// <summary>
    /// To libpq, naming an authority asks for the server to be checked; Npgsql would take the name and check nothing.
    /// </summary>
    private static void MatchLibpqOnCertificates(Dictionary<string, string> parameters)
    {
        if (!parameters.TryGetValue("sslrootcert", out var authority))
            return;
        if (authority == "system")
        {
            parameters.Remove("sslrootcert");
            parameters["sslmode"] = "verify-full";
        }
        else if (parameters.GetValueOrDefault("sslmode") == "require")
            parameters["sslmode"] = "verify-ca";
    }

    private static void Set(NpgsqlConnectionStringBuilder settings, string name, string value)
    {
        var key = Keys.GetValueOrDefault(name, name);
        if (!settings.ContainsKey(key))
            throw new InputException($"postgres: the URL's parameter '{name}' is not supported; remove it");
        try
        {
            settings[key] = (name, value) switch
            {
                ("sslmode", _) => value.Replace("-", ""),
                ("keepalives", "0") or ("load_balance_hosts", "disable") => "false",
                ("keepalives", "1") or ("load_balance_hosts", "random") => "true",
                _ => value,
            };
        }
        catch (ArgumentException)
        {
            throw new InputException(
                $"postgres: the URL's parameter '{name}' has a value that cannot be used; correct it");
        }
    }
}
