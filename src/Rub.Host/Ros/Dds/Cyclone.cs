using System.Runtime.InteropServices;
using Rub.Perception;

namespace Rub.Host.Ros.Dds;

/// <summary>
/// The part of Cyclone DDS's C interface that Rub calls. An entity is a positive number, and a failure a negative one.
/// </summary>
internal static unsafe partial class Cyclone
{
    public const string LibraryVariable = "RUB_DDS_LIBRARY";

    public const uint AnyState = 0x7F;

    private const string Library = "ddsc";

    // That of a ROS install comes first, where its setup script has put it on the path.
    private static readonly string[] FileNames =
        ["libddsc.so.11", "libddsc.so.0", "libddsc.so.0debian", "libddsc.so", Library];

    private static nint handle;

    /// <summary>Whether it is 0.9 or later. It tells no version, but this function came with that one.</summary>
    public static bool KnowsInterfaces => NativeLibrary.TryGetExport(handle, "dds_qset_data_representation", out _);

    /// <summary>Call it before anything else. No other command loads the library.</summary>
    /// <exception cref="MissingLibraryException">It is not installed.</exception>
    public static void Load()
    {
        if (handle != 0)
            return;
        var named = Environment.GetEnvironmentVariable(LibraryVariable);
        var candidates = string.IsNullOrEmpty(named) ? FileNames : [named];
        if (!candidates.Any(name => NativeLibrary.TryLoad(name, out handle)))
            throw new MissingLibraryException(
                $"rub ros needs Cyclone DDS, and {(string.IsNullOrEmpty(named) ? "libddsc" : named)} did not load; "
                + "apt-get install libddsc0debian on Debian 12, libddsc0 on Ubuntu 22.04 or libddsc0t64 on 24.04, "
                + "or source a ROS 2 install that has ros-$ROS_DISTRO-cyclonedds, "
                + $"or give the library's path in {LibraryVariable}");
        NativeLibrary.SetDllImportResolver(typeof(Cyclone).Assembly, (name, _, _) => name == Library ? handle : 0);
    }

    /// <param name="doing">Follows "could not".</param>
    /// <exception cref="IOException">The result is a failure.</exception>
    public static int Checked(int result, string doing) =>
        result >= 0
            ? result
            : throw new IOException($"DDS could not {doing}: {Marshal.PtrToStringUTF8(NameOfFailure(result))}");

    [LibraryImport(Library, EntryPoint = "dds_create_domain", StringMarshalling = StringMarshalling.Utf8)]
    public static partial int CreateDomain(uint domain, string configuration);

    [LibraryImport(Library, EntryPoint = "dds_create_participant")]
    public static partial int CreateParticipant(uint domain, nint qos, nint listener);

    [LibraryImport(Library, EntryPoint = "dds_create_topic", StringMarshalling = StringMarshalling.Utf8)]
    public static partial int CreateTopic(
        int participant, in TopicDescriptor descriptor, string name, nint qos, nint listener);

    [LibraryImport(Library, EntryPoint = "dds_create_reader")]
    public static partial int CreateReader(int participant, int topic, nint qos, nint listener);

    [LibraryImport(Library, EntryPoint = "dds_create_writer")]
    public static partial int CreateWriter(int participant, int topic, nint qos, nint listener);

    [LibraryImport(Library, EntryPoint = "dds_create_readcondition")]
    public static partial int CreateReadCondition(int reader, uint states);

    [LibraryImport(Library, EntryPoint = "dds_create_waitset")]
    public static partial int CreateWaitSet(int participant);

    [LibraryImport(Library, EntryPoint = "dds_waitset_attach")]
    public static partial int Attach(int waitSet, int condition, nint attachment);

    [LibraryImport(Library, EntryPoint = "dds_waitset_wait")]
    public static partial int Wait(int waitSet, nint attachments, nuint count, long nanoseconds);

    [LibraryImport(Library, EntryPoint = "dds_get_guid")]
    public static partial int GetGuid(int entity, Span<byte> guid);

    [LibraryImport(Library, EntryPoint = "dds_get_publication_matched_status")]
    public static partial int GetMatchedStatus(int writer, out MatchedStatus status);

    [LibraryImport(Library, EntryPoint = "dds_delete")]
    public static partial int Delete(int entity);

    [LibraryImport(Library, EntryPoint = "dds_write")]
    public static partial int Write(int writer, void* sample);

    [LibraryImport(Library, EntryPoint = "dds_takecdr")]
    public static partial int TakeSerialized(int reader, out nint sample, uint max, out SampleInfo info, uint states);

    [LibraryImport(Library, EntryPoint = "ddsi_serdata_size")]
    public static partial uint SizeOf(nint sample);

    [LibraryImport(Library, EntryPoint = "ddsi_serdata_to_ser")]
    public static partial void CopyOut(nint sample, nuint offset, nuint size, Span<byte> bytes);

    [LibraryImport(Library, EntryPoint = "ddsi_serdata_unref")]
    public static partial void Release(nint sample);

    [LibraryImport(Library, EntryPoint = "dds_create_qos")]
    public static partial nint CreateQos();

    [LibraryImport(Library, EntryPoint = "dds_delete_qos")]
    public static partial void DeleteQos(nint qos);

    [LibraryImport(Library, EntryPoint = "dds_qset_reliability")]
    public static partial void SetReliability(nint qos, int isReliable, long maxBlockingNanoseconds);

    [LibraryImport(Library, EntryPoint = "dds_qset_durability")]
    public static partial void SetDurability(nint qos, int isTransientLocal);

    [LibraryImport(Library, EntryPoint = "dds_qset_history")]
    public static partial void SetHistory(nint qos, int keepsAll, int depth);

    [LibraryImport(Library, EntryPoint = "dds_qset_ignorelocal")]
    public static partial void SetIgnoreLocal(nint qos, int ignoresOwnParticipant);

    [LibraryImport(Library, EntryPoint = "dds_qset_userdata")]
    public static partial void SetUserData(nint qos, ReadOnlySpan<byte> data, nuint size);

    [LibraryImport(Library, EntryPoint = "dds_strretcode")]
    private static partial nint NameOfFailure(int result);

    /// <summary>dds_topic_descriptor_t, without keys or type information.</summary>
    [StructLayout(LayoutKind.Sequential, Size = 128)]
    public struct TopicDescriptor
    {
        public uint Size, Alignment, Flags, KeyCount;
        public byte* TypeName;
        public void* Keys;
        public uint OperationCount;
        public uint* Operations;
        public byte* Description;
    }

    /// <summary>dds_publication_matched_status_t, with room to spare.</summary>
    [StructLayout(LayoutKind.Sequential, Size = 64)]
    public struct MatchedStatus
    {
        public int Total, TotalChange, Current;
    }

    /// <summary>dds_sample_info_t, with room to spare.</summary>
    [StructLayout(LayoutKind.Explicit, Size = 128)]
    public struct SampleInfo
    {
        /// <summary>Zero if the sample only says that a writer has gone.</summary>
        [FieldOffset(12)]
        public byte HasData;
    }
}
