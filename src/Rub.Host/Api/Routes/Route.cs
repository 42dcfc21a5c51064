using Google.Protobuf.Reflection;

namespace Rub.Host.Api.Routes;

/// <param name="Type">As JSON Schema names it.</param>
internal sealed record Parameter(string Name, string Type, string Description);

/// <summary>A route, with all that OpenAPI says of it.</summary>
internal sealed record Route(string Method, string Pattern, string Name, string Summary, RequestDelegate Handle)
{
    public MessageDescriptor? Body { get; init; }

    public MessageDescriptor? Answer { get; init; }

    /// <summary>Of an answer that is not JSON.</summary>
    public string? ContentType { get; init; }

    public IReadOnlyList<int> Statuses { get; init; } = [StatusCodes.Status200OK];

    /// <summary>Any other is refused, as an unknown field is.</summary>
    public IReadOnlyList<Parameter> Query { get; init; } = [];

    public void MapOn(IEndpointRouteBuilder app) => app.MapMethods(Pattern, [Method], context =>
    {
        foreach (var name in context.Request.Query.Keys.Where(name => Query.All(known => known.Name != name)))
            throw Actors.Wire.Field.Body[name].Refuse(
                Query.Count == 0
                    ? "is not wanted: this route takes no query"
                    : $"is not one of {string.Join(", ", Query.Select(known => known.Name))}");
        return Handle(context);
    }).WithMetadata(this);
}
