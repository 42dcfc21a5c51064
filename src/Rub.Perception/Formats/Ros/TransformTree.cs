using Rub.Math.Geometry;

namespace Rub.Perception.Formats.Ros;

/// <summary>What tf has said of one frame in another.</summary>
internal sealed class TransformLink(TransformMessage first, bool isStatic)
{
    // In metres and radians.
    private const double Still = 1e-6;

    public TransformMessage First { get; } = first;

    public string Parent => First.Frame;

    public string Child => First.Child;

    public Pose3 Pose { get; private set; } = first.Pose;

    public bool IsStatic { get; private set; } = isStatic;

    public bool Moves { get; private set; }

    public StampStatistics Stamps { get; } = new();

    public string OtherFrame(string frame) => Parent == frame ? Child : Parent;

    public void Update(TransformMessage message, bool isStatic)
    {
        Pose = message.Pose;
        IsStatic = isStatic;
        if (!isStatic)
        {
            var moved = First.Pose.Between(Pose);
            Moves |= moved.Position.Length + moved.Rotation.Log().Length > Still;
        }
        Stamps.Add(message.Time);
    }
}

/// <summary>
/// The newest pose of each frame in each other. A frame has one parent, that of its newest transform. The link to an
/// earlier one is followed only where nothing else leads, since on real robots two publishers take turns at one frame.
/// No path leads through a map, where another system has placed the robot.
/// </summary>
internal sealed class TransformTree
{
    private readonly Dictionary<(string Parent, string Child), TransformLink> links = [];
    private readonly Dictionary<string, List<TransformLink>> byFrame = [];
    private readonly Dictionary<string, TransformLink> toParent = [];
    private readonly Dictionary<(string From, string To), TransformLink[]?> paths = [];

    public IEnumerable<TransformLink> Links => links.Values;

    /// <returns>Null if it links a frame to itself, or there are too many links.</returns>
    public TransformLink? Add(TransformMessage message, bool isStatic)
    {
        if (!links.TryGetValue((message.Frame, message.Child), out var link))
        {
            if (links.Count == Limits.Frames || message.Frame == message.Child)
                return null;
            link = new(message, isStatic);
            links.Add((message.Frame, message.Child), link);
            foreach (var frame in (string[])[link.Parent, link.Child])
                byFrame[frame] = [.. LinksOf(frame), link];
        }
        if (toParent.GetValueOrDefault(link.Child) != link)
        {
            toParent[link.Child] = link;
            paths.Clear();
        }
        link.Update(message, isStatic);
        return link;
    }

    /// <summary>The same links, each that moves as it first was. A static transform holds for all time.</summary>
    public TransformTree Rewound()
    {
        var rewound = new TransformTree();
        foreach (var link in Links)
            rewound.Add(link.Moves ? link.First : link.First with { Pose = link.Pose }, link.IsStatic);
        foreach (var (child, newest) in toParent)
        {
            var first = newest.IsStatic ? newest : LinksToParents(child).First();
            rewound.toParent[child] = rewound.links[(first.Parent, child)];
        }
        return rewound;
    }

    /// <summary>Those whose transforms must be played to follow a link through time.</summary>
    public IEnumerable<TransformLink> ChangesOf(TransformLink link)
    {
        var isReparented = !toParent[link.Child].IsStatic && LinksToParents(link.Child).Count() > 1;
        if (isReparented)
            return LinksToParents(link.Child).Where(one => !one.IsStatic);
        // It may be that of a rewound tree.
        var own = links[(link.Parent, link.Child)];
        return own.Moves ? [own] : [];
    }

    /// <returns>The pose of one frame in another; null if nothing links them.</returns>
    public Pose3? Between(string from, string to)
    {
        if (Path(from, to) is not { } path)
            return null;
        var pose = Pose3.Identity;
        var frame = from;
        foreach (var link in path)
        {
            pose *= link.Parent == frame ? link.Pose : link.Pose.Inverse;
            frame = link.OtherFrame(frame);
        }
        return pose;
    }

    /// <returns>The fewest links from one frame to another; null if there are none.</returns>
    public TransformLink[]? Path(string from, string to)
    {
        if (paths.TryGetValue((from, to), out var known))
            return known;
        if (paths.Count == Limits.Frames)
            paths.Clear();
        var path = FindPath(from, to);
        paths[(from, to)] = path;
        return path;
    }

    /// <summary>
    /// The frames of the robot that has this one, and those of odometry and maps next to it: the nearest first.
    /// </summary>
    public IEnumerable<string> Around(string frame) =>
        Search(frame, passes: next => !RosNames.IsMap(next) && !RosNames.IsOdometry(next)).Keys;

    public IEnumerable<TransformLink> LinksOf(string frame) => byFrame.GetValueOrDefault(frame) ?? [];

    private IEnumerable<TransformLink> LinksToParents(string child) =>
        LinksOf(child).Where(link => link.Child == child);

    private TransformLink[]? FindPath(string from, string to)
    {
        var reachedBy = Search(from, passes: frame => !RosNames.IsMap(frame));
        if (!reachedBy.ContainsKey(to))
            return null;
        Stack<TransformLink> path = [];
        for (var frame = to; reachedBy[frame] is { } link; frame = link.OtherFrame(frame))
            path.Push(link);
        return [.. path];
    }

    /// <returns>Each frame that is reached, in that order, and the link that it was reached by.</returns>
    private OrderedDictionary<string, TransformLink?> Search(string start, Predicate<string> passes)
    {
        OrderedDictionary<string, TransformLink?> reachedBy = new() { [start] = null };
        Queue<(string Frame, TransformLink Link)> current = [], replaced = [];
        LookFrom(start);
        while (current.TryDequeue(out var next) || replaced.TryDequeue(out next))
            if (reachedBy.TryAdd(next.Frame, next.Link) && passes(next.Frame))
                LookFrom(next.Frame);
        return reachedBy;

        void LookFrom(string frame)
        {
            foreach (var link in LinksOf(frame))
                (toParent[link.Child] == link ? current : replaced).Enqueue((link.OtherFrame(frame), link));
        }
    }
}
