using System.Text.RegularExpressions;
using Mono.Cecil;
using Mono.Cecil.Cil;
using Rub.Tests.Support;

namespace Rub.Host.Tests.Support;

/// <param name="Folder">Within its project, with slashes; empty at the project's root.</param>
internal sealed record SourceType(string Project, string Folder, string Name)
{
    public string TopFolder => Folder.Split('/')[0];
}

internal sealed record TypeUse(SourceType User, SourceType Used);

/// <summary>
/// Which of the product's types use which, by the compiled code. A type is placed by its source file, since a public
/// one's namespace need not be its folder's.
/// </summary>
internal static partial class TypeUses
{
    private static readonly (string Project, string Assembly)[] Projects =
    [
        ("Rub.Math", "Rub.Math"),
        ("Rub.Perception", "Rub.Perception"),
        ("Rub.Actors", "Rub.Actors"),
        ("Rub.Host", "rub"),
    ];

    private static readonly Dictionary<string, SourceType> Declared = ReadDeclarations();

    public static IReadOnlyList<TypeUse> All { get; } = [.. Projects.SelectMany(project => UsesIn(project.Assembly))];

    /// <param name="folder">Under src.</param>
    public static IEnumerable<string> SourceFiles(string folder) => Directory
        .EnumerateFiles(TestData.InRepository($"src/{folder}"), "*.cs", SearchOption.AllDirectories)
        .Where(file => !file.Contains("/obj/", StringComparison.Ordinal));

    /// <summary>A partial type is where the file with just its name is.</summary>
    private static Dictionary<string, SourceType> ReadDeclarations()
    {
        Dictionary<string, SourceType> declared = [];
        foreach (var (project, _) in Projects)
            foreach (var file in SourceFiles(project))
            {
                var text = File.ReadAllText(file);
                var root = TestData.InRepository($"src/{project}");
                var folder = Path.GetDirectoryName(Path.GetRelativePath(root, file));
                foreach (var name in Declaration().Matches(text).Select(match => match.Groups[1].Value))
                {
                    var fullName = $"{Namespace().Match(text).Groups[1].Value}.{name}";
                    if (!declared.ContainsKey(fullName) || Path.GetFileNameWithoutExtension(file) == name)
                        declared[fullName] = new(project, folder, name);
                }
            }
        return declared;
    }

    private static List<TypeUse> UsesIn(string assembly)
    {
        using var module = ModuleDefinition.ReadModule(Path.Join(AppContext.BaseDirectory, assembly + ".dll"));
        var uses =
            from type in module.GetTypes()
            from used in TypesUsedBy(type).SelectMany(WithArguments)
            select new TypeUse(SourceOf(type), SourceOf(used));
        return [.. uses.Where(use => use.User is not null && use.Used is not null).Distinct()];
    }

    /// <returns>Null for a library's type, or a generated one.</returns>
    private static SourceType SourceOf(TypeReference type)
    {
        while (type.DeclaringType is not null)
            type = type.DeclaringType;
        return Declared.GetValueOrDefault(type.FullName.Split('`')[0]);
    }

    private static IEnumerable<TypeReference> TypesUsedBy(TypeDefinition type) =>
    [
        type.BaseType,
        .. type.Interfaces.Select(implemented => implemented.InterfaceType),
        .. type.Fields.Select(field => field.FieldType),
        .. type.Methods.SelectMany(
            method => method.Parameters.Select(parameter => parameter.ParameterType).Append(method.ReturnType)),
        .. type.Methods
            .Where(method => method.HasBody)
            .SelectMany(method => method.Body.Instructions)
            .SelectMany(TypesUsedBy),
    ];

    private static IEnumerable<TypeReference> TypesUsedBy(Instruction instruction) => instruction.Operand switch
    {
        TypeReference type => [type],
        GenericInstanceMethod method => [method.DeclaringType, .. method.GenericArguments],
        MemberReference member => [member.DeclaringType],
        _ => [],
    };

    private static IEnumerable<TypeReference> WithArguments(TypeReference type) => type switch
    {
        null or GenericParameter => [],
        GenericInstanceType generic => [generic.ElementType, .. generic.GenericArguments.SelectMany(WithArguments)],
        TypeSpecification wrapper => WithArguments(wrapper.ElementType),
        _ => [type],
    };

    [GeneratedRegex(
        @"^(?:public|internal) (?:[a-z]+ )*(?:class|record|struct|interface|enum) (\w+)", RegexOptions.Multiline)]
    private static partial Regex Declaration();

    [GeneratedRegex(@"^namespace (.+);", RegexOptions.Multiline)]
    private static partial Regex Namespace();
}
