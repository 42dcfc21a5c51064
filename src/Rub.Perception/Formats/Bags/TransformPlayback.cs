using Rub.Perception.Formats.Ros;

namespace Rub.Perception.Formats.Bags;

/// <summary>Plays some of a bag's links beside a sensor's messages.</summary>
/// <param name="moving">Each link's transforms. The tree's other links stay as they are.</param>
internal sealed class TransformPlayback(TransformTree whole, IReadOnlyList<IEnumerable<TransformMessage>> moving)
{
    /// <summary>Each message, with the tree as it was at its time.</summary>
    public IEnumerable<(RosMessage Message, TransformTree Tree)> Follow(IEnumerable<RosMessage> messages)
    {
        var tree = whole.Rewound();
        var links = moving
            .Select(link => BagStream.InOrder(link, (_, _) => { }).GetEnumerator())
            .Where(link => link.MoveNext())
            .ToList();
        foreach (var message in messages)
        {
            links.RemoveAll(link => !Advance(link, message.Time));
            yield return (message, tree);
        }

        bool Advance(IEnumerator<TransformMessage> link, double time)
        {
            while (link.Current.Time <= time)
            {
                tree.Add(link.Current, isStatic: false);
                if (!link.MoveNext())
                    return false;
            }
            return true;
        }
    }
}
