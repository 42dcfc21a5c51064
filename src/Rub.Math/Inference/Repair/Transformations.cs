using Rub.Math.Factors;
using Rub.Math.Inference.Elimination;
using Rub.Math.Inference.Tree;
using Rub.Math.Kernels;

namespace Rub.Math.Inference.Repair;

/// <summary>
/// The paper's Qᵀ of one <see cref="RowChange"/>: the reflections that took its rows into R, kept so that they can be
/// repeated on another right-hand side. Each row has a slot for its value wherever it stands on its way up the tree.
/// </summary>
internal sealed unsafe class Transformations
{
    private readonly List<Stage> stages = [];
    private int slots;

    /// <summary>Gives some rows their slots, and returns the first. The factors' rows come first.</summary>
    public int Reserve(int rows)
    {
        var first = slots;
        slots += rows;
        return first;
    }

    /// <summary>Notes that an arranged stack is to be reflected into a clique's R.</summary>
    /// <param name="before">The clique's d as it was.</param>
    public Stage IntoClique(RowStack stack, Clique clique, ReadOnlyMemory<double> before, int sign)
    {
        var sources = new int[stack.Count];
        var next = 0;
        foreach (ref readonly var block in stack.Blocks)
            for (var row = 0; row < block.Count; row++)
                sources[stack.Positions[next++]] = block.FirstSlot + row;
        return Add(new(new Span<int>(stack.Active, clique.Pivots).ToArray(), Reserve(stack.Count), sign)
        {
            Sources = sources,
            Frontals = clique.Keys.AsMemory(0, clique.FrontalCount),
            Before = before,
        });
    }

    /// <summary>Notes that what is left of the last stack is to be folded into fewer rows.</summary>
    public Stage IntoTriangle(ReadOnlySpan<int> active) =>
        Add(new(active.ToArray(), stages[^1].FirstRow, Sign: 1) { FirstFolded = Reserve(active.Length) });

    /// <summary>Room for the value of every slot.</summary>
    public double* NewValues(Scratch scratch) => scratch.TakeZeros(slots);

    /// <summary>Gives the variables that a vector does not have yet the d that they had before the change.</summary>
    public void FillIn(KeyVector d)
    {
        foreach (var stage in stages)
        {
            var before = stage.Before.Span;
            foreach (var key in stage.Frontals.Span)
            {
                if (before.IsEmpty || d.Contains(key))
                    break;
                before[..key.Dimension].CopyTo(d[key]);
                before = before[key.Dimension..];
            }
        }
    }

    /// <summary>Turns d into the first part of Qᵀ [d; b].</summary>
    /// <param name="values">From <see cref="NewValues"/>, with b at its start.</param>
    public void Repeat(KeyVector d, double* values, Scratch scratch)
    {
        foreach (var stage in stages)
        {
            var rows = values + stage.FirstRow;
            for (var row = 0; row < stage.Sources.Length; row++)
                rows[row] = values[stage.Sources[row]];
            var top = stage.Frontals.IsEmpty ? values + stage.FirstFolded : scratch.Take(stage.Active.Length);
            d.Gather(stage.Frontals.Span, top);
            fixed (double* reflectors = stage.Reflectors)
            fixed (int* active = stage.Active)
                DenseKernels.Best.Reflect(reflectors, active, stage.Active.Length, top, rows, stage.Sign);
            d.Scatter(stage.Frontals.Span, top);
        }
    }

    private Stage Add(Stage stage)
    {
        stages.Add(stage);
        return stage;
    }

    /// <summary>
    /// The reflections of one stack of rows: into a clique's frontals or, if it has none, into an empty triangle.
    /// </summary>
    /// <param name="Active">For each column, how many of the rows have begun by then.</param>
    internal sealed record Stage(int[] Active, int FirstRow, int Sign)
    {
        /// <summary>For the kernel to fill.</summary>
        public double[] Reflectors { get; } = GC.AllocateUninitializedArray<double>(Active.Sum() + 2 * Active.Length);

        /// <summary>The slot from which each row of the stack comes.</summary>
        public int[] Sources { get; init; } = [];

        public ReadOnlyMemory<Key> Frontals { get; init; }

        public ReadOnlyMemory<double> Before { get; init; }

        public int FirstFolded { get; init; }
    }
}
