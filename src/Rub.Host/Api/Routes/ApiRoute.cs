using Microsoft.AspNetCore.Http.Metadata;
using Microsoft.OpenApi;
using Rub.Host.Api.Contracts;
using Rub.Perception.Wire;

namespace Rub.Host.Api.Routes;

internal sealed record Parameter(string Name, JsonSchemaType Type, string Description)
{
    /// <summary>The type of an array's items.</summary>
    public JsonSchemaType? Items { get; init; }
}

/// <summary>A route, with all that OpenAPI says of it.</summary>
internal sealed record ApiRoute(string Method, string Pattern, string Name, string Summary, RequestDelegate Handle)
{
    private const string Json = "application/json", AnyType = "*/*";

    private static readonly Parameter[] PathParameters =
    [
        new("id", JsonSchemaType.String, "The robot, or the site."),
        new("n", JsonSchemaType.Integer, "The step or the amendment, from 1."),
        new("name", JsonSchemaType.String, "The place, or the zone."),
        new("robot", JsonSchemaType.String, "The robot whose contributions they are."),
    ];

    /// <summary>The methods that change nothing. Whatever takes one takes the other.</summary>
    public static IReadOnlyList<string> ReadMethods { get; } = [HttpMethods.Get, HttpMethods.Head];

    public Type? Body { get; init; }

    /// <summary>Of a body that is not JSON.</summary>
    public string? BodyContentType { get; init; }

    public Type? Answer { get; init; }

    /// <summary>The heading that it is listed under.</summary>
    public string Tag { get; init; } = "Robots";

    /// <summary>It is held on purpose while there is no news.</summary>
    public bool IsSubscription { get; init; }

    /// <summary>Of an answer that is not JSON.</summary>
    public string? ContentType { get; init; }

    public IReadOnlyList<int> Statuses { get; init; } = [StatusCodes.Status200OK];

    /// <summary>Any other is refused, as an unknown field is.</summary>
    public IReadOnlyList<Parameter> Query { get; init; } = [];

    public void MapOn(IEndpointRouteBuilder app)
    {
        if (Method == HttpMethods.Get)
            app.MapMethods(Pattern, [HttpMethods.Head], RunAsync).WithMetadata(this);
        // The generator passes over an endpoint that names no method.
        var endpoint = app.MapMethods(Pattern, [Method], RunAsync)
            .WithName(Name)
            .WithSummary(Summary)
            .WithTags(Tag)
            .WithMetadata(this, Handle.Method);
        // A body is JSON whatever its type is said to be, since curl says another unless it is told.
        if (Body is not null)
            endpoint.WithMetadata(new AcceptsMetadata([BodyContentType ?? Json, AnyType], Body));
        var answer = Answer ?? (ContentType is null ? typeof(void) : typeof(string));
        foreach (var status in Statuses)
            endpoint.WithMetadata(
                new ProducesResponseTypeMetadata(status, answer, answer == typeof(void) ? [] : [ContentType ?? Json]));
        endpoint.AddOpenApiOperationTransformer(async (operation, context, cancellation) =>
        {
            Complete(operation);
            var problem = await context.GetOrCreateSchemaAsync(typeof(HttpProblem), null, cancellation);
            context.Document!.AddComponent<IOpenApiSchema>("Problem", problem);
            operation.Responses!["default"] = new OpenApiResponse
            {
                Description = "A refusal.",
                Content = new Dictionary<string, OpenApiMediaType>
                {
                    [HttpProblem.ContentType] =
                        new() { Schema = new OpenApiSchemaReference("Problem", context.Document) },
                },
            };
        });
    }

    private static OpenApiParameter Describe(Parameter parameter, ParameterLocation location) => new()
    {
        Name = parameter.Name,
        In = location,
        Required = location == ParameterLocation.Path,
        Description = parameter.Description,
        Schema = new OpenApiSchema
        {
            Type = parameter.Type,
            Items = parameter.Items is { } items ? new OpenApiSchema { Type = items } : null,
        },
    };

    /// <summary>Handlers read their own parameters, so that an error can name them.</summary>
    private void Complete(OpenApiOperation operation)
    {
        operation.RequestBody?.Content?.Remove(AnyType);
        operation.Parameters =
        [
            .. PathParameters.Where(part => Pattern.Contains($"{{{part.Name}}}"))
                .Select(part => Describe(part, ParameterLocation.Path)),
            .. Query.Select(part => Describe(part, ParameterLocation.Query)),
        ];
    }

    private Task RunAsync(HttpContext context)
    {
        var unknown = context.Request.Query.Keys.FirstOrDefault(name => Query.All(known => known.Name != name));
        if (unknown is null)
            return Handle(context);
        throw Field.Body[unknown].Refuse(Query.Count == 0
            ? "is not wanted: this route takes no query"
            : $"is not one of {string.Join(", ", Query.Select(known => known.Name))}");
    }
}
