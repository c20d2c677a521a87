// Between transformed rows and the spectrum, which is stored column by column.
//
// A real row of length 2 N is transformed as N complex numbers Z. With S and D the sum and the
// difference of Z[k] and conj Z[N - k], and t = -i exp(-i pi k / N), its true spectrum is
//   X[k] = (S + t D) / 2  and  X[N - k] = conj(S - t D) / 2.
// The way back is the same with conj t. The frequency N gets the last column.
#include "kernels/table.hpp"
#include "simd/complex.hpp"

namespace lq::LQ_LEVEL {

namespace {

template <class T, bool ToColumns>
struct Transposer {
  using V = Vec<T>;
  static constexpr int kBlock = kLanes<T> / 2;

  View<T> rows, columns;  // only the target is written
  const T* twiddles;
  Index c;

  LQ_INLINE void untangle(V& low, V& high, Index position) const {
    if (!twiddles) return;
    const V mirrored = conjugate(high), difference = low - mirrored;
    constexpr T scale = ToColumns ? 0.5 : 1;
    const T real = twiddles[2 * position] * scale;
    const T imaginary = twiddles[2 * position + 1] * (ToColumns ? -scale : scale);
    const V turned = difference * real + conjugate(swap_parts(difference)) * imaginary;
    const V sum = (low + mirrored) * scale;
    low = sum + turned;
    high = conjugate(sum - turned);
  }

  // One row of the pair of positions, whose second column may differ from its position.
  void single(Index r, Index low, Index high, Index high_column) const {
    const Part one{2};
    T* in_rows[] = {rows.row(c, r) + 2 * low, rows.row(c, r) + 2 * high};
    T* in_columns[] = {columns.row(c, low) + 2 * r, columns.row(c, high_column) + 2 * r};
    T **from = ToColumns ? in_rows : in_columns, **to = ToColumns ? in_columns : in_rows;
    V a = one.get(from[0]), b = one.get(from[1]);
    untangle(a, b, low);
    one.put(to[1], b);
    one.put(to[0], a);
  }

  // kBlock rows of the positions from `low` up and from `high` down.
  LQ_INLINE void block(Index r, Index low, Index high) const {
    V a[kBlock], b[kBlock];
    const Index last = high - (kBlock - 1);
    if constexpr (ToColumns) {
      LQ_UNROLL
      for (int i = 0; i < kBlock; ++i) {
        a[i] = load(rows.row(c, r + i) + 2 * low);
        b[i] = load(rows.row(c, r + i) + 2 * last);
      }
      transpose<kBlock, 2>(a);
      transpose<kBlock, 2>(b);
    }
    LQ_UNROLL
    for (int i = 0; i < kBlock; ++i) {
      T *up = columns.row(c, low + i) + 2 * r, *down = columns.row(c, high - i) + 2 * r;
      // No hardware prefetcher follows a stride of a whole column.
      const Index ahead = 16 * columns.row_stride * sizeof(T);
      __builtin_prefetch((const void*)(std::uintptr_t(up) + ahead), 0, 2);
      __builtin_prefetch((const void*)(std::uintptr_t(down) - ahead), 0, 2);
      V& partner = b[kBlock - 1 - i];
      if constexpr (!ToColumns) a[i] = load(up), partner = load(down);
      untangle(a[i], partner, low + i);
      if constexpr (ToColumns) store(up, a[i]), store(down, partner);
    }
    if constexpr (!ToColumns) {
      transpose<kBlock, 2>(a);
      transpose<kBlock, 2>(b);
      LQ_UNROLL
      for (int i = 0; i < kBlock; ++i) {
        store(rows.row(c, r + i) + 2 * low, a[i]);
        store(rows.row(c, r + i) + 2 * last, b[i]);
      }
    }
  }

  // The pairs (low + i, high - i). A last block that overlaps the one before writes the same again.
  void pairs(Index low, Index high, Index count) const {
    if (count < kBlock || rows.rows < kBlock) {
      for (Index r = 0; r < rows.rows; ++r) {
        for (Index i = 0; i < count; ++i) single(r, low + i, high - i, high - i);
      }
      return;
    }
    const Transposer local = *this;  // stores could otherwise alias the members
    for (Index next = 0; next < count; next += kBlock) {
      const Index i = min(next, count - kBlock);
      for (Index r = 0; r < local.rows.rows; r += kBlock) {
        local.block(min(r, local.rows.rows - kBlock), low + i, high - i);
      }
    }
  }

  void run(int radix) {
    const Index length = rows.width / 2, part = length / radix;
    for (c = 0; c < rows.channels; ++c) {
      if (!twiddles) {
        pairs(0, length - 1, (length + 1) / 2);
        continue;
      }
      for (Index r = 0; r < rows.rows; ++r) single(r, 0, 0, length);
      pairs(1, part - 1, part / 2);
      for (int k = 1; 2 * k <= radix; ++k) {
        pairs(k * part, (radix - k + 1) * part - 1, 2 * k < radix ? part : (part + 1) / 2);
      }
    }
  }
};

template <class T>
void scatter(Input<T> rows, View<T> columns, int radix, const T* twiddles) {
  Transposer<T, true>{writable(rows), columns, twiddles, 0}.run(radix);
}

template <class T>
void gather(Input<T> columns, View<T> rows, int radix, const T* twiddles) {
  Transposer<T, false>{rows, writable(columns), twiddles, 0}.run(radix);
}

}  // namespace

void install_transpose(Level& level) {
  level.single.scatter = scatter<float>;
  level.single.gather = gather<float>;
  level.twice.scatter = scatter<double>;
  level.twice.gather = gather<double>;
}

}  // namespace lq::LQ_LEVEL
