using System.Runtime.CompilerServices;
using Rub.Math.Collections;
using Rub.Math.Factors;

namespace Rub.Math.Inference;

/// <summary>An immutable table by key, with an array for each family. Unset items are default.</summary>
internal readonly struct KeyTable<T>
{
    private readonly PersistentArray<T>[]? families;

    private KeyTable(PersistentArray<T>[]? families) => this.families = families;

    public ref readonly T? this[Key key]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => ref FamilyOf(key)[key.Index];
    }

    public Builder ToBuilder() => new(this);

    private PersistentArray<T> FamilyOf(Key key) =>
        families is { } all && key.FamilyNumber < all.Length ? all[key.FamilyNumber] : default;

    public sealed class Builder(KeyTable<T> original)
    {
        private PersistentArray<T>[]? families = original.families;

        /// <summary>The version so far. It is only immutable once the builder is left alone.</summary>
        public KeyTable<T> Current => new(families);

        public void Set(Key key, in T? item)
        {
            ref var family = ref OwnFamilyOf(key);
            family = family.Set(key.Index, item, original.FamilyOf(key));
        }

        public void Clear(Key key)
        {
            ref var family = ref OwnFamilyOf(key);
            family = family.Clear(key.Index, original.FamilyOf(key));
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private ref PersistentArray<T> OwnFamilyOf(Key key)
        {
            var isShared = families == original.families;
            if (families is null || isShared || key.FamilyNumber >= families.Length)
            {
                var copy = new PersistentArray<T>[int.Max(key.FamilyNumber + 1, families?.Length ?? 0)];
                families.AsSpan().CopyTo(copy);
                families = copy;
            }
            return ref families[key.FamilyNumber];
        }
    }
}
