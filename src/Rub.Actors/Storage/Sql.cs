using System.Data;
using System.Data.Common;

namespace Rub.Actors.Storage;

/// <summary>Statements whose values are @p0, @p1 and so on. A connection is opened when it is first used.</summary>
internal static class Sql
{
    public static object? Run(this DbConnection connection, string statement, params object[] values)
    {
        using var command = Command(connection, statement, values);
        return command.ExecuteScalar();
    }

    /// <summary>Each row is valid until the next is taken.</summary>
    public static IEnumerable<DbDataReader> Rows(this DbConnection connection, string statement, params object[] values)
    {
        using var command = Command(connection, statement, values);
        using var rows = command.ExecuteReader();
        while (rows.Read())
            yield return rows;
    }

    private static DbCommand Command(DbConnection connection, string statement, object[] values)
    {
        if (connection.State == ConnectionState.Closed)
            connection.Open();
        var command = connection.CreateCommand();
        command.CommandText = statement;
        command.CommandTimeout = 0;
        foreach (var (index, value) in values.Index())
        {
            var parameter = command.CreateParameter();
            parameter.ParameterName = $"@p{index}";
            parameter.Value = value;
            command.Parameters.Add(parameter);
        }
        return command;
    }
}
