using System.Text.Json.Nodes;
using Google.Protobuf;
using Google.Protobuf.Reflection;
using Microsoft.AspNetCore.OpenApi;
using Microsoft.OpenApi;
using Rub.Actors.Wire;
using Rub.Math.Reuse;
using Rub.Perception.Wire;

namespace Rub.Host.Api.Contracts;

/// <summary>
/// What the generator cannot tell from a message's class: the fields that are required, their choices, and examples.
/// </summary>
internal sealed class SchemaAnnotations : IOpenApiSchemaTransformer
{
    private const JsonSchemaType IdentifierType = JsonSchemaType.String | JsonSchemaType.Integer;

    private static readonly Dictionary<Type, string[]> RequiredInRequests = new()
    {
        [typeof(ScanBody)] = ["angleMin", "angleIncrement", "ranges"],
        [typeof(SensorBody)] = ["type"],
        [typeof(CameraBody)] = ["fx", "fy", "cx", "cy"],
        [typeof(MotionBody)] = ["delta"],
        [typeof(ObservationBody)] = ["type", "value"],
        [typeof(BeaconBody)] = ["id", "position"],
        [typeof(GridBody)] = ["yaml", "image"],
        [typeof(PlaceBody)] = ["pose"],
        [typeof(ZoneBody)] = ["kind", "polygon"],
    };

    private static readonly Dictionary<(Type, string), IEnumerable<string>> Choices = new()
    {
        [(typeof(CreateBody), "method")] = UpdateMethods.Names,
        [(typeof(CreateBody), "robust")] = [.. LossNames.All, LossNames.Graduated],
        [(typeof(SensorBody), "type")] = ModelDecoder.Types,
        [(typeof(ObservationBody), "type")] = FrameDecoder.Types,
        [(typeof(UpdateAnswer), "cache")] = Enum.GetNames<CacheOutcome>().Select(name => name.ToLowerInvariant()),
        [(typeof(PlanBody), "rule")] = ExplorationCodec.Rules,
        [(typeof(FrontierAnswer), "unreached")] = ExplorationCodec.Reasons,
        [(typeof(ZoneBody), "kind")] = SiteDecoder.ZoneKinds,
        [(typeof(ZoneAnswer), "kind")] = SiteDecoder.ZoneKinds,
        [(typeof(HttpProblem), "code")] = HttpProblem.Codes,
    };

    private static readonly Dictionary<(Type, string), string> Descriptions = new()
    {
        [(typeof(CreateBody), "robust")] = $"{LossNames.Graduated} is an older name of {LossNames.Gated}.",
        [(typeof(CreateBody), "calibrate")] = "False takes every sensor's scale, mount and clock as given.",
        [(typeof(CreateBody), "contribute")] = "False keeps a robot from changing its site.",
        [(typeof(PlanBody), "goal")] = "A position, or the name of a place of the robot's site. Give it or explore.",
        [(typeof(PlanBody), "explore")] = "True, in place of goal: a robot with scans chooses its own goals.",
        [(typeof(PlanBody), "boundary")] = "With explore: the [x, y] corners of a polygon that the robot stays in.",
        [(typeof(PlanBody), "rule")] = "With explore: how goals are chosen. belief is the default.",
        [(typeof(PlanBody), "giveUp")] = "With explore: the robot does not get to its goal, so choose another.",
        [(typeof(PlanAnswer), "goal")] = "With explore, until it is done: the position that was chosen.",
        [(typeof(PlanAnswer), "done")] = "With explore: nothing that the robot can get to is worth the drive.",
        [(typeof(ExplorationAnswer), "goalHeading")] = "Which way the robot is to face at the goal.",
        [(typeof(ExplorationAnswer), "goalSigma")] = "The position's sigma that was forecast for the goal.",
        [(typeof(ExplorationAnswer), "chosen")] = "This plan has chosen the goal, and has not kept it from the last.",
        [(typeof(ExplorationAnswer), "seenArea")] = "In square metres: all that the map has as floor or as wall.",
        [(typeof(ExplorationAnswer), "goalsGivenUp")] = "The goals that the robot did not get to, since it was loaded.",
        [(typeof(ExplorationAnswer), "frontiers")] = "The edges of the seen floor, the longest first.",
        [(typeof(FrontierAnswer), "unreached")] = "Why the robot cannot see beyond it; absent if it still can.",
        [(typeof(ProgressAnswer), "coverage")] = "Pairs of metres driven and seenArea, since the robot was loaded.",
        [(typeof(SiteBody), "map")] = "A robot whose map founds the site.",
        [(typeof(SiteBody), "saved")] = "A map.rub that founds the site.",
        [(typeof(HealthAnswer), "sensor")] = "Such as wheels, laser, laser 2, imu, fixes or robot.",
        [(typeof(HealthAnswer), "problem")] = "A fixed word, such as distance-scale. Later versions may add more.",
        [(typeof(HealthAnswer), "detail")] = "What was found and what to change, for a person to read.",
        [(typeof(HealthAnswer), "over")] = "The trouble has passed, as when wheels that spun grip again.",
        [(typeof(HttpProblem), "code")] = "A fixed word for the cause. Later versions may add more.",
    };

    // They can be sent in this order.
    private static readonly Dictionary<Type, string> Examples = new()
    {
        [typeof(CreateBody)] = """{"pose":[0,0,0],"sigmas":[0.001,0.001,0.001]}""",
        [typeof(PlanBody)] = """{"goal":[10,0],"sigmaLimit":2.5}""",
        [typeof(IntentBody)] = """{"action":[1,0,0]}""",
        [typeof(StepBody)] = """
            {"motion":{"delta":[1,0,0],"sigmas":[0.1,0.1,0.01]},
             "observations":[{"type":"point","landmark":"tree-7","value":[4,1.5],"sigmas":[0.2,0.2]}]}
            """,
        [typeof(AmendmentBody)] =
            """{"observations":[{"type":"position","at":1,"id":"fix-1","value":[1.1,0],"sigmas":[0.5,0.5]}]}""",
        [typeof(SiteBody)] = "{}",
        [typeof(PlaceBody)] = """{"pose":[12.5,3,1.57]}""",
        [typeof(ZoneBody)] = """{"kind":"keep-out","polygon":[[4,0],[6,0],[6,2],[4,2]]}""",
    };

    public Task TransformAsync(
        OpenApiSchema schema, OpenApiSchemaTransformerContext context, CancellationToken cancellationToken)
    {
        var type = context.JsonTypeInfo.Type;
        if (type == typeof(Identifier))
            schema.Type = IdentifierType;
        else if (type == typeof(IList<Identifier>))
            schema.Items = new OpenApiSchema { Type = IdentifierType };
        else if (type == typeof(Ranges))
        {
            schema.Type = JsonSchemaType.Array;
            schema.Items = new OpenApiSchema { Type = JsonSchemaType.Number | JsonSchemaType.Null };
        }
        else if (type == typeof(ResumeBody))
        {
            var numbers = new OpenApiSchema { Type = JsonSchemaType.Number };
            var pose = new OpenApiSchema { Type = JsonSchemaType.Array, Items = numbers };
            schema.Type = JsonSchemaType.Boolean | JsonSchemaType.Object;
            schema.Properties = new Dictionary<string, IOpenApiSchema> { ["pose"] = pose };
        }
        else if (type == typeof(GoalBody))
        {
            schema.Type = JsonSchemaType.Array | JsonSchemaType.String;
            schema.Items = new OpenApiSchema { Type = JsonSchemaType.Number };
        }
        else if (type == typeof(ByteString))
        {
            schema.Type = JsonSchemaType.String;
            schema.Format = "byte";
        }
        else if (MessageContracts.DescriptorOf(context.JsonTypeInfo) is { } message)
        {
            var required = JsonBodyReader.IsRequest(message)
                ? RequiredInRequests.GetValueOrDefault(type, [])
                : AlwaysAnswered(message);
            schema.Required = required.ToHashSet();
            schema.Examples = Examples.TryGetValue(type, out var example) ? [JsonNode.Parse(example)!] : null;
        }
        if (context.JsonPropertyInfo is { } property)
            Describe(schema, (property.DeclaringType, property.Name));
        return Task.CompletedTask;
    }

    private static void Describe(OpenApiSchema schema, (Type Owner, string Name) property)
    {
        if (Choices.TryGetValue(property, out var names))
            schema.Enum = [.. names.Select(name => JsonValue.Create(name))];
        if (Descriptions.TryGetValue(property, out var description))
            schema.Description = description;
    }

    /// <summary>A map has its covariances only when asked.</summary>
    private static IEnumerable<string> AlwaysAnswered(MessageDescriptor answer) => answer.Fields.InDeclarationOrder()
        .Where(field => field.ContainingOneof is null)
        .Select(field => field.JsonName)
        .Except(answer == PoseAnswer.Descriptor || answer == LandmarkAnswer.Descriptor ? ["covariance"] : []);
}
