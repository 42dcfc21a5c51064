using System.Security.Cryptography;
using System.Text;
using Rub.Perception.Persistence;

namespace Rub.Host.Ros.Sites;

/// <summary>
/// The id of a robot that works in a site and was given none. A host's name would not do: robots that were set up from
/// one image share it, and a container has another at each start.
/// </summary>
internal static class FleetName
{
    public const string FileName = "robot-id";

    /// <summary>It is made once for a data folder, of the host's name and some random digits.</summary>
    public static string In(string folder)
    {
        var path = Path.Join(folder, FileName);
        if (File.Exists(path) && File.ReadAllText(path).Trim() is { Length: > 0 } kept)
            return kept;
        var name = $"{Environment.MachineName}-{RandomNumberGenerator.GetHexString(6, lowercase: true)}";
        Directory.CreateDirectory(folder);
        PackedFile.Replace(path, file => file.Write(Encoding.UTF8.GetBytes(name + "\n")));
        return name;
    }
}
