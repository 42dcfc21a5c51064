using System.Globalization;
using Google.Protobuf.Reflection;
using Microsoft.AspNetCore.WebUtilities;
using Microsoft.OpenApi;
using Rub.Host.Api.Contracts;

namespace Rub.Host.Api.Routes;

/// <summary>
/// Fills the OpenAPI document from the routes and their messages' descriptors, which are also what JSON is read by.
/// </summary>
internal sealed class OpenApiDescription(OpenApiDocument document)
{
    private const string Bearer = "apiKey", ProblemSchema = "Problem";

    public void Describe(IEnumerable<Route> routes)
    {
        document.Info = new() { Title = "Rub", Version = "1", Description = "Tells a robot where it is and what to do next." };
        document.Servers = [];
        document.AddComponent<IOpenApiSecurityScheme>(
            Bearer, new OpenApiSecurityScheme { Type = SecuritySchemeType.Http, Scheme = "bearer" });
        // The empty requirement is for a service that has no key.
        document.Security = [new() { [new OpenApiSecuritySchemeReference(Bearer, document)] = [] }, []];
        var problem = ObjectOf(Actors.Wire.Problem.Descriptor);
        problem.Properties!["type"] = problem.Properties["title"] = new OpenApiSchema { Type = JsonSchemaType.String };
        document.AddComponent<IOpenApiSchema>(ProblemSchema, problem);
        foreach (var path in routes.GroupBy(route => route.Pattern))
            document.Paths[path.Key] =
                new OpenApiPathItem { Operations = path.ToDictionary(route => HttpMethod.Parse(route.Method), Operation) };
    }

    private static Dictionary<string, OpenApiMediaType> Content(string type, IOpenApiSchema schema) =>
        new() { [type] = new() { Schema = schema } };

    private static OpenApiParameter Describe(Parameter parameter, ParameterLocation place) => new()
    {
        Name = parameter.Name,
        In = place,
        Required = place == ParameterLocation.Path,
        Description = parameter.Description,
        Schema = new OpenApiSchema { Type = Enum.Parse<JsonSchemaType>(parameter.Type, ignoreCase: true) },
    };

    private OpenApiOperation Operation(Route route)
    {
        Parameter[] inPath = [new("id", "string", "The robot."), new("n", "integer", "The step, from 1.")];
        var responses = new OpenApiResponses();
        foreach (var status in route.Statuses)
            responses[status.ToString(CultureInfo.InvariantCulture)] = new OpenApiResponse
            {
                Description = ReasonPhrases.GetReasonPhrase(status),
                Content = route.Answer is { } answer ? Content("application/json", SchemaOf(answer))
                    : route.ContentType is { } type ? Content(type, new OpenApiSchema { Type = JsonSchemaType.String }) : null,
            };
        responses["default"] = new OpenApiResponse
        {
            Description = "A refusal.",
            Content = Content(ProblemResponses.ContentType, new OpenApiSchemaReference(ProblemSchema, document)),
        };
        return new()
        {
            OperationId = route.Name,
            Summary = route.Summary,
            Parameters =
            [
                .. inPath.Where(part => route.Pattern.Contains($"{{{part.Name}}}"))
                .Select(part => Describe(part, ParameterLocation.Path)),
                .. route.Query.Select(part => Describe(part, ParameterLocation.Query)),
            ],
            RequestBody = route.Body is { } body
                ? new OpenApiRequestBody { Required = true, Content = Content("application/json", SchemaOf(body)) }
                : null,
            Responses = responses,
        };
    }

    private IOpenApiSchema SchemaOf(MessageDescriptor message)
    {
        if (JsonShape.IsId(message))
            return new OpenApiSchema { Type = JsonSchemaType.String | JsonSchemaType.Integer };
        if (JsonShape.ItemsOf(message) is { } items)
            return SchemaOf(items);
        var schema = ObjectOf(message);
        schema.AdditionalPropertiesAllowed = message.Name.EndsWith("Answer", StringComparison.Ordinal);
        document.AddComponent<IOpenApiSchema>(message.Name, schema);
        return new OpenApiSchemaReference(message.Name, document);
    }

    private OpenApiSchema ObjectOf(MessageDescriptor message) => new()
    {
        Type = JsonSchemaType.Object,
        Properties = message.Fields.InDeclarationOrder().ToDictionary(field => field.JsonName, SchemaOf),
    };

    private IOpenApiSchema SchemaOf(FieldDescriptor field)
    {
        var single = field.FieldType == FieldType.Message ? SchemaOf(field.MessageType) : new OpenApiSchema
        {
            Type = field.FieldType switch
            {
                FieldType.Double => JsonSchemaType.Number,
                FieldType.Bool => JsonSchemaType.Boolean,
                FieldType.String or FieldType.Bytes => JsonSchemaType.String,
                _ => JsonSchemaType.Integer,
            },
        };
        return field.IsRepeated ? new OpenApiSchema { Type = JsonSchemaType.Array, Items = single } : single;
    }
}
