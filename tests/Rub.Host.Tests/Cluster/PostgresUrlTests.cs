using Npgsql;
using Rub.Actors.Storage.Postgres;
using Rub.Perception;

namespace Rub.Host.Tests.Cluster;

/// <summary>Connections are only read here: nothing connects.</summary>
public class PostgresUrlTests
{
    [Theory]
    [InlineData("postgresql://me:a%3Bb%40c@db:6000/my%20db?sslmode=verify-full",
        "Host=db;Port=6000;Database=my db;Username=me;Password='a;b@c';SSL Mode=VerifyFull")]
    [InlineData(
        "postgres://db/rub?sslrootcert=%2Fetc%2Fca.pem&sslmode=require",
        "Root Certificate=/etc/ca.pem;SSL Mode=VerifyCA")]
    [InlineData("postgres://db/rub?sslrootcert=system", "SSL Mode=VerifyFull")]
    [InlineData("postgres://db?sslcert=c.pem&sslkey=k.pem&channel_binding=require",
        "SSL Certificate=c.pem;SSL Key=k.pem;Channel Binding=Require")]
    [InlineData("postgres://db?connect_timeout=10&application_name=yard+1", "Timeout=10;Application Name=yard+1")]
    [InlineData("postgres://a:5433,[::1]:5434,c/rub?target_session_attrs=read-write",
        "Host=a:5433,[::1]:5434,c;Target Session Attributes=read-write")]
    [InlineData("postgres://a,b/rub?port=6000", "Host=a,b;Port=6000;Target Session Attributes=prefer-primary")]
    [InlineData("postgres://db/rub?target_session_attrs=primary", "Host=db")]
    [InlineData(
        "postgres:///rub?host=/var/run/postgresql&user=me", "Host=/var/run/postgresql;Username=me;Database=rub")]
    [InlineData("postgres://%2Ftmp/?dbname=rub&keepalives=1&keepalives_idle=30",
        "Host=/tmp;Database=rub;TCP Keepalive=true;TCP Keepalive Time=30")]
    [InlineData("postgres://[::1]:6000?Maximum%20Pool%20Size=4", "Host=::1;Port=6000;Maximum Pool Size=4")]
    [InlineData("postgres://me:a?b=c@db/rub?sslmode=require", "Host=db;Password='a?b=c';SSL Mode=Require")]
    [InlineData("postgres://me:12?@db?application_name=a@b", "Host=db;Password=12?;Application Name=a@b")]
    [InlineData("postgres://db:6000?user=me@corp", "Host=db;Port=6000;Username=me@corp")]
    public void A_URL_names_the_same_things_as_keys_do(string url, string keys)
    {
        NpgsqlConnectionStringBuilder parsed = new(PostgresDatabase.Parse(url).Pooled), expected = new(keys);
        Assert.All(expected.Keys, key => Assert.Equal(expected[key], parsed[key]));
    }

    [Theory]
    [InlineData("'sslcrldir' is not supported", "sslcrldir=hunter2")]
    [InlineData("'connect_timeout' has a value", "connect_timeout=hunter2")]
    [InlineData("'sslmode' has a value", "sslmode=hunter2")]
    [InlineData("'target_session_attrs' has a value", "target_session_attrs=hunter2")]
    [InlineData("'port' must have", "port=1,2")]
    public void A_parameter_that_cannot_be_used_is_named_and_no_value_is(string message, string query)
    {
        var error = Assert.Throws<InputException>(
            () => PostgresDatabase.Parse($"postgres://rub:hunter2@db/rub?{query}"));
        Assert.Contains(message, error.Message);
        Assert.DoesNotContain("hunter2", error.Message);
    }
}
