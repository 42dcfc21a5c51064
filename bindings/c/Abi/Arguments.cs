using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;
using System.Text.Unicode;
using Google.Protobuf;
using Rub.Math.Navigation;
using Rub.Perception;
using Rub.Perception.Wire;

namespace Rub.Native.Abi;

/// <summary>
/// Copies what a caller points to. Only the shape is checked here, and before anything is read: the decoders check the
/// values.
/// </summary>
internal static unsafe class Arguments
{
    /// <summary>The numbers of a pose in space, which is the longest value.</summary>
    public const int MaxValueSize = 7;

    private const int MaxPoseDimension = 6;

    public static ref T Required<T>(T* pointer, string name)
        where T : unmanaged
    {
        Field.Body[name].Forbid(pointer is null, "must not be NULL");
        return ref *pointer;
    }

    public static ReadOnlySpan<T> Items<T>(T* items, nuint count, int max, Field field)
        where T : unmanaged
    {
        if (count > (nuint)max)
            throw field.Refuse($"has {count} entries; the limit is {max}");
        if (items is null && count > 0)
            throw field.Refuse($"is NULL, but is to have {count} entries");
        return new(items, (int)count);
    }

    /// <returns>Null if it is empty.</returns>
    public static Vector? VectorOf(RubArray array, Field field, int max = MaxValueSize) =>
        array.Count == 0 ? null : VectorOf(Items(array.Data, array.Count, max, field));

    /// <summary>JSON has only finite numbers, so the decoders do not check a time.</summary>
    public static double Seconds(double time, Field field) =>
        double.IsFinite(time) ? time : throw field.Refuse("must be a finite number");

    /// <inheritdoc cref="RowsOf(RubMatrix, Field, int, int)"/>
    public static Rows? SamplesOf(RubMatrix samples) =>
        RowsOf(samples, Field.Body["imu"], ImuSample.Size, Limits.ImuSamples);

    /// <returns>Null if it has no rows.</returns>
    public static Rows? RowsOf(RubMatrix matrix, Field field, int columns, int maxRows)
    {
        if (matrix.Rows == 0)
            return null;
        field.Forbid(matrix.Rows > (nuint)maxRows, $"has {matrix.Rows} rows; the limit is {maxRows}");
        field.Forbid(matrix.Columns != (nuint)columns, $"must have {columns} columns, not {matrix.Columns}");
        return RowsOf(Items(matrix.Data, matrix.Rows * matrix.Columns, int.MaxValue, field), columns);
    }

    /// <summary>Gives a body the uncertainty, in place of any that it had.</summary>
    public static T With<T>(this T body, RubNoise noise, Field field, int maxDimension = MaxPoseDimension)
        where T : IHasUncertainty
    {
        var isUnknown = noise.Form is < NoiseForm.Sigmas or > NoiseForm.Information;
        field["noise"].Forbid(isUnknown, "has a form that is no rub_noise_form");
        var sigmas = noise.Form == NoiseForm.Sigmas ? VectorOf(noise.Numbers, field["sigmas"], maxDimension) : null;
        var covariance = noise.Form == NoiseForm.Covariance ? Square("covariance") : null;
        var information = noise.Form == NoiseForm.Information ? Square("information") : null;
        body.Sigmas = sigmas;
        body.Covariance = covariance;
        body.Information = information;
        return body;

        Rows? Square(string name)
        {
            var numbers = Items(noise.Numbers.Data, noise.Numbers.Count, maxDimension * maxDimension, field[name]);
            var size = (int)double.Sqrt(numbers.Length);
            field[name].Forbid(size * size != numbers.Length, $"has {numbers.Length} numbers, so it is not square");
            return size == 0 ? null : RowsOf(numbers, size);
        }
    }

    /// <returns>Null for NULL.</returns>
    public static string? TextOf(byte* text, Field field)
    {
        if (text is null)
            return null;
        var bytes = MemoryMarshal.CreateReadOnlySpanFromNullTerminated(text);
        field.Forbid(!Utf8.IsValid(bytes), "is not UTF-8");
        return Encoding.UTF8.GetString(bytes);
    }

    public static string RequiredText(byte* text, Field field) =>
        TextOf(text, field) is { Length: > 0 } given ? given : throw field.Missing();

    public static string PathOf(byte* path) => RequiredText(path, Field.Body["path"]);

    public static Identifier? IdOf(byte* text, Field field) =>
        TextOf(text, field) is { } id ? new() { Text = id } : null;

    /// <summary>NULL leaves the bodies as they are.</summary>
    public static void ReadSettings(byte* json, params ReadOnlySpan<IMessage> bodies)
    {
        if (json is null)
            return;
        try
        {
            JsonBodyReader.Read(MemoryMarshal.CreateReadOnlySpanFromNullTerminated(json).ToArray(), bodies);
        }
        catch (JsonException error)
        {
            throw Field.Body["settings"].Refuse($"are not JSON: {error.Message}");
        }
    }

    private static Vector VectorOf(ReadOnlySpan<double> numbers)
    {
        var vector = new Vector();
        vector.Items.Capacity = numbers.Length;
        foreach (var number in numbers)
            vector.Items.Add(number);
        return vector;
    }

    private static Rows RowsOf(ReadOnlySpan<double> numbers, int columns)
    {
        var rows = new Rows();
        for (var first = 0; first < numbers.Length; first += columns)
            rows.Items.Add(VectorOf(numbers.Slice(first, columns)));
        return rows;
    }
}
