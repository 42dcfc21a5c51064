using BitMiracle.LibJpeg.Classic;

namespace Rub.Perception.FrontEnds.Vision;

/// <summary>
/// Finds whether a JPEG's compressed data covers its whole image. Decoders fill what is missing with grey and report
/// success; libjpeg does warn, and this port of it lets us hear that.
/// </summary>
internal static class JpegScans
{
    private static readonly byte[] StandardTables = WriteStandardTables();

    public static bool AreWhole(byte[] bytes)
    {
        var listener = new LossListener();
        var jpeg = new jpeg_decompress_struct(listener);
        try
        {
            // A webcam's frames leave out the Huffman tables if they are the standard's.
            jpeg.jpeg_stdio_src(new MemoryStream(StandardTables));
            jpeg.jpeg_read_header(require_image: false);
            jpeg.jpeg_stdio_src(new MemoryStream(bytes));
            jpeg.jpeg_read_header(require_image: true);
            if ((long)jpeg.Image_width * jpeg.Image_height > Limits.ImagePixels)
                return false;
            jpeg.jpeg_read_coefficients();
            if (jpeg.Coef_bits is not { } bitsToCome)
                return !listener.HasLostData;
            // A progressive image may end cleanly after any scan. If it has restart markers, the port loses its place
            // among them even in a sound file, and only the list of scans can be judged.
            var hasAllScans = bitsToCome.All(bits => !bits.AsSpan().ContainsAnyExcept(0));
            return hasAllScans && (listener.HasRestarts || !listener.HasLostData);
        }
        // The port meets some malformed tables with whatever exception an array or a null gives.
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            return false;
        }
    }

    private static byte[] WriteStandardTables()
    {
        using var tables = new MemoryStream();
        var jpeg = new jpeg_compress_struct(new LossListener())
        {
            In_color_space = J_COLOR_SPACE.JCS_RGB,
            Input_components = 3,
        };
        jpeg.jpeg_set_defaults();
        jpeg.jpeg_stdio_dest(tables);
        jpeg.jpeg_write_tables();
        return tables.ToArray();
    }

    /// <summary>
    /// Prints nothing, and notes a warning that data was lost. Others, such as of padding, come from sound cameras.
    /// </summary>
    private sealed class LossListener : jpeg_error_mgr
    {
        private J_MESSAGE_CODE latest;

        public bool HasLostData { get; private set; }

        public bool HasRestarts { get; private set; }

        public override void emit_message(int msg_level)
        {
            _ = format_message();
            if (latest == J_MESSAGE_CODE.JWRN_BOGUS_PROGRESSION)
                error_exit();
            HasRestarts |= latest == J_MESSAGE_CODE.JTRC_RST;
            HasLostData |= latest is J_MESSAGE_CODE.JWRN_HIT_MARKER or J_MESSAGE_CODE.JWRN_JPEG_EOF
                or J_MESSAGE_CODE.JWRN_HUFF_BAD_CODE or J_MESSAGE_CODE.JWRN_MUST_RESYNC;
        }

        public override void error_exit() => throw new InvalidDataException(format_message());

        /// <summary>Only here does the port show a message's code. Its text is of no use to Rub's users.</summary>
        protected override string GetMessageText(int code)
        {
            latest = (J_MESSAGE_CODE)code;
            return "the JPEG is damaged";
        }
    }
}
