using Microsoft.AspNetCore.StaticFiles;

namespace Rub.Host.Api.Routes;

/// <summary>
/// The files of <c>wwwroot</c>, which are built into the program. They hold no robot's data, so they need no key.
/// </summary>
internal static class Dashboard
{
    private const string Folder = "wwwroot/";

    public static void MapDashboard(this IEndpointRouteBuilder app, bool needsKey)
    {
        var assembly = typeof(Dashboard).Assembly;
        var types = new FileExtensionContentTypeProvider();
        var resources = assembly.GetManifestResourceNames();
        foreach (var resource in resources.Where(name => name.StartsWith(Folder, StringComparison.Ordinal)))
        {
            var name = resource[Folder.Length..];
            types.TryGetContentType(name, out var type);
            app.MapMethods(name == "index.html" ? "/" : $"/dashboard/{name}", ApiRoute.ReadMethods, context =>
                Results.Stream(assembly.GetManifestResourceStream(resource)!, $"{type}; charset=utf-8")
                    .ExecuteAsync(context));
        }
        app.MapMethods(
            "/dashboard/settings.json",
            ApiRoute.ReadMethods,
            context => context.Response.WriteAsJsonAsync(new { needsKey }));
    }
}
