using Mono.Cecil;

namespace Rub.Host.Tests;

public class LayoutTests
{
    /// <summary>
    /// Each project's folders, the lowest first; "" is the project's own root. Those joined by + are released together.
    /// </summary>
    [Theory]
    [InlineData(
        "Rub.Math", "Rub.Math", "Collections Kernels Geometry Factors+Sensors Navigation Inference Reuse Planning")]
    [InlineData(
        "Rub.Perception", "Rub.Perception", " Mapping FrontEnds PathPlanning Timing Formats Evaluation Simulation")]
    [InlineData("Rub.Actors", "Rub.Actors", " Pipeline Scheduling Embedding Wire Storage Fleet")]
    [InlineData("rub", "Rub.Host", "Settings Runs Reports Experiments Api Ros Commands")]
    public void A_folder_uses_only_the_folders_below_it(string assembly, string root, string folders)
    {
        var levels = folders
            .Split(' ')
            .SelectMany((level, height) => level.Split('+').Select(folder => (folder, height)))
            .ToDictionary();
        using var module = ModuleDefinition.ReadModule(Path.Join(AppContext.BaseDirectory, assembly + ".dll"));

        var uses = (
            from type in module.GetTypes()
            from used in TypesUsedBy(type).SelectMany(WithArguments)
            let pair = (User: FolderOf(type), Used: FolderOf(used))
            where pair.User is not null && pair.Used is not null && pair.User != pair.Used
            select (pair.User, pair.Used, Example: $"{type.FullName} uses {used.FullName}")).ToList();

        Assert.NotEmpty(uses);
        Assert.Empty(uses.Where(use => levels[use.Used] > levels[use.User]).Select(use => use.Example).Distinct());

        string FolderOf(TypeReference type)
        {
            while (type.DeclaringType is not null)
                type = type.DeclaringType;
            // These types keep the namespaces in which they were released.
            return type.Scope != module ? null
                : type.FullName is "Rub.Perception.Frame" or "Rub.Perception.Sighting" ? "FrontEnds"
                : type.FullName is "Rub.Perception.Wayfinding.NoWayException" ? "PathPlanning"
                : type.Namespace == root ? ""
                : type.Namespace.StartsWith(
                    root + ".", StringComparison.Ordinal) ? type.Namespace[(root.Length + 1)..].Split('.')[0]
                : null;
        }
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

    private static IEnumerable<TypeReference> TypesUsedBy(Mono.Cecil.Cil.Instruction instruction) =>
        instruction.Operand switch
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
}
