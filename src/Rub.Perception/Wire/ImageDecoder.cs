using Google.Protobuf;
using Rub.Math.Sensors;
using Rub.Perception.FrontEnds.Vision;

namespace Rub.Perception.Wire;

/// <summary>Checks the images that a step carries. Their features are left for perception to extract.</summary>
internal static class ImageDecoder
{
    /// <summary>Two of these, in Base64, fit the usual limit on a body.</summary>
    public const int MaxBytes = 3_000_000;

    private const string Left = "image", Right = "rightImage";

    /// <exception cref="ProblemException">The robot or the machine cannot use them.</exception>
    public static Frame WithImages(this Frame frame, ByteString? left, ByteString? right, RobotSpec spec)
    {
        var body = Field.Body;
        if (left is null && right is null)
            return frame;
        if (left is null)
            throw body[Left].Refuse($"is required with {Right}");
        if (spec.SensorModel is not CameraModel camera)
            throw body[Left].Refuse("needs a robot whose sensor is of type pixel or stereo");
        body[Right].Forbid(camera.IsStereo && right is null, "is required, as the robot's sensor is stereo");
        body[Right].Forbid(!camera.IsStereo && right is not null, "needs a robot whose sensor is stereo");
        var leftFile = FileOf(Left, left);
        var rightFile = right is null ? (ImageFile?)null : FileOf(Right, right);
        if (OpenCvLibrary.Missing is { } advice)
            throw new ProblemException(RefusalCode.MissingLibrary, advice);
        var noise = spec.SensorNoise!.WithLoss(spec.Robust);
        return frame with
        {
            PendingImage = () => FeatureExtractor.Extract(camera, leftFile, rightFile) with { Noise = noise },
        };
    }

    private static ImageFile FileOf(string name, ByteString bytes)
    {
        var field = Field.Body[name];
        if (bytes.Length > MaxBytes)
            throw field.Refuse(RefusalCode.ImageTooLarge, $"has {bytes.Length} bytes; the limit is {MaxBytes}");
        var file = new ImageFile(name, bytes.ToByteArray());
        if (CameraImage.Fault(file.Bytes) is { } fault)
            throw field.Refuse(fault);
        return file;
    }
}
