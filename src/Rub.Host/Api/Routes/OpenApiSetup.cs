using System.Text.Json.Serialization.Metadata;
using Microsoft.AspNetCore.OpenApi;
using Microsoft.OpenApi;
using Rub.Host.Api.Contracts;

namespace Rub.Host.Api.Routes;

internal static class OpenApiSetup
{
    private const string Bearer = "apiKey";

    /// <summary>ASP.NET Core makes the description from the routes' metadata and the bodies' JSON contracts.</summary>
    public static IServiceCollection AddApiDescription(this IServiceCollection services) => services
        .ConfigureHttpJsonOptions(json => MessageContracts.AddTo(json.SerializerOptions))
        .AddOpenApi(openApi =>
        {
            openApi.ShouldInclude = endpoint => endpoint.ActionDescriptor.EndpointMetadata.OfType<ApiRoute>().Any();
            openApi.CreateSchemaReferenceId = SchemaNameOf;
            openApi.AddSchemaTransformer<SchemaAnnotations>();
            openApi.AddDocumentTransformer((document, _, _) =>
            {
                AddInfoAndSecurity(document);
                return Task.CompletedTask;
            });
        });

    /// <returns>Null for a schema that is written in place.</returns>
    private static string? SchemaNameOf(JsonTypeInfo type)
    {
        if (type.Type == typeof(HttpProblem))
            return "Problem";
        return MessageContracts.DescriptorOf(type) is null ? null : OpenApiOptions.CreateDefaultSchemaReferenceId(type);
    }

    private static void AddInfoAndSecurity(OpenApiDocument document)
    {
        document.Info =
            new() { Title = "Rub", Version = "1", Description = "Tells a robot where it is and what to do next." };
        document.Servers = [];
        document.AddComponent<IOpenApiSecurityScheme>(
            Bearer, new OpenApiSecurityScheme { Type = SecuritySchemeType.Http, Scheme = "bearer" });
        // The empty requirement is for a service that has no key.
        document.Security = [new() { [new OpenApiSecuritySchemeReference(Bearer, document)] = [] }, []];
    }
}
