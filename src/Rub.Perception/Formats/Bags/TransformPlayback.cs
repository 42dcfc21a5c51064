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
        // By time across all links, since the newest transform decides which parent a frame has.
        PriorityQueue<IEnumerator<TransformMessage>, (double Time, int Number)> links = new();
        foreach (var link in moving)
            Advance(BagStream.InOrder(link, (_, _) => { }).GetEnumerator());
        foreach (var message in messages)
        {
            while (links.TryPeek(out var link, out var due) && due.Time <= message.Time)
            {
                tree.Add(link.Current, isStatic: false);
                Advance(links.Dequeue());
            }
            yield return (message, tree);
        }

        void Advance(IEnumerator<TransformMessage> link)
        {
            if (link.MoveNext())
                links.Enqueue(link, (link.Current.Time, link.Current.Number));
        }
    }
}
