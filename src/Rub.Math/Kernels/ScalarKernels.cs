namespace Rub.Math.Kernels;

/// <summary>The plain twin of every kernel: what the vector kernels are tested against.</summary>
internal sealed unsafe class ScalarKernels : DenseKernels
{
    public static ScalarKernels Instance { get; } = new();

    public override bool PartialCholesky(double* front, int size, int stride, int pivots)
    {
        for (var k = 0; k < pivots; k++)
        {
            var pivotRow = front + k * stride;
            if (pivotRow[k] is <= 0 or double.NaN)
                return false;
            var root = double.Sqrt(pivotRow[k]);
            for (var j = k; j < stride; j++)
                pivotRow[j] /= root;
            for (var i = k + 1; i < size; i++)
                AddScaled(front + i * stride + i, pivotRow + i, -pivotRow[i], stride - i);
        }
        return true;
    }

    public override void AbsorbRows(
        double* triangle,
        double* rows,
        int stride,
        int firstColumn,
        int endColumn,
        int* active,
        double* reflectors,
        bool keep,
        int sign = 1)
    {
        for (var j = firstColumn; j < endColumn; j++)
        {
            var top = triangle + j * stride;
            var v = keep ? reflectors + 2 : reflectors;
            for (var i = 0; i < active[j]; i++)
                v[i] = rows[i * stride + j];
            var square = Dot(v, v, active[j]);
            var length = double.Sqrt(top[j] * top[j] + sign * square);
            var head = top[j] + length;
            var beta = square < NegligibleSquare ? 0 : 1 / (length * head);
            for (var column = j; column < stride && beta != 0; column++)
            {
                var amount = head * top[column];
                for (var i = 0; i < active[j]; i++)
                    amount += sign * v[i] * rows[i * stride + column];
                amount *= beta;
                top[column] = head * amount - top[column];
                for (var i = 0; i < active[j]; i++)
                    rows[i * stride + column] -= v[i] * amount;
            }
            if (keep)
            {
                reflectors[0] = beta;
                reflectors[1] = head;
                reflectors += active[j] + 2;
            }
        }
    }

    public override void BackSubstitute(double* r, int stride, int first, int pivots, double* d, double* x)
    {
        for (var i = pivots - 1; i >= first; i--)
            x[i] = (d[i] - Dot(r + i * stride + i + 1, x + i + 1, stride - i - 1)) / r[i * stride + i];
    }

    public override void ForwardSubstitute(double* r, int stride, int pivots, double* g)
    {
        for (var i = 0; i < pivots; i++)
        {
            g[i] /= r[i * stride + i];
            AddScaled(g + i + 1, r + i * stride + i + 1, -g[i], stride - i - 1);
        }
    }

    public override void AddGram(double* front, int stride, double* rows, int count, int columns, int* map)
    {
        for (var row = rows; row < rows + count * Stride(columns); row += Stride(columns))
            for (var i = 0; i < columns; i++)
                for (var j = 0; j <= columns; j++)
                    if (map[j] >= map[i])
                        front[map[i] * stride + map[j]] += row[i] * row[j];
    }

    public override void AddPacked(double* front, int stride, double* packed, int size, int* map)
    {
        for (var i = 0; i < size; i++)
            for (var j = i; j < size; j++)
                front[int.Min(map[i], map[j]) * stride + int.Max(map[i], map[j])] += *packed++;
    }

    public override void Multiply(double* weights, double* rows, int count, int stride, double* product)
    {
        new Span<double>(product, count * stride).Clear();
        for (var i = 0; i < count; i++)
            for (var k = 0; k < count; k++)
                AddScaled(product + i * stride, rows + k * stride, weights[i * count + k], stride);
    }

    public override double Dot(double* a, double* b, int count)
    {
        var sum = 0.0;
        for (var i = 0; i < count; i++)
            sum += a[i] * b[i];
        return sum;
    }

    public override void AddScaled(double* target, double* source, double scale, int count)
    {
        for (var i = 0; i < count; i++)
            target[i] += scale * source[i];
    }
}
