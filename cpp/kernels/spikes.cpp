// How far each pixel stands out of its eight neighbours.
#include "kernels/table.hpp"
#include "simd/vector.hpp"

namespace lq::LQ_LEVEL {

namespace {

// Batcher's odd-even merge sort.
constexpr int kExchanges[][2] = {{0, 1}, {2, 3}, {4, 5}, {6, 7}, {0, 2}, {1, 3}, {4, 6},
                                 {5, 7}, {1, 2}, {5, 6}, {0, 4}, {1, 5}, {2, 6}, {3, 7},
                                 {2, 4}, {3, 5}, {1, 2}, {3, 4}, {5, 6}};

template <class V, int... I>
LQ_INLINE void sort(V (&values)[kNeighbours], std::integer_sequence<int, I...>) {
  const auto exchange = [](V& a, V& b) LQ_LAMBDA {
    const V low = min(a, b);
    b = max(a, b);
    a = low;
  };
  (exchange(values[kExchanges[I][0]], values[kExchanges[I][1]]), ...);
}

template <class T>
void prominence(Input<T> x, const Input<T>* neighbours, bool crowded, T slack, View<T> out) {
  using V = Vec<T>;
  for (Index c = 0; c < out.channels; ++c) {
    for (Index r = 0; r < out.rows; ++r) {
      const T *here = x.row(c, r), *around[kNeighbours];
      for (int k = 0; k < kNeighbours; ++k) around[k] = neighbours[k].row(c, r);
      T* to = out.row(c, r);
      for_vectors<T>(out.width, [&](Index i, auto access) LQ_LAMBDA {
        V ranked[kNeighbours];
        LQ_UNROLL
        for (int k = 0; k < kNeighbours; ++k) ranked[k] = access.get(around[k] + i);
        sort(ranked, std::make_integer_sequence<int, sizeof kExchanges / sizeof *kExchanges>{});
        const V low = crowded ? ranked[2] : ranked[1], high = crowded ? ranked[5] : ranked[6];
        const V value = access.get(here + i);
        access.put(to + i, max(value - high, low - value) - (ranked[5] - ranked[2]) * slack);
      });
    }
  }
}

}  // namespace

void install_spikes(Level& level) {
  level.single.prominence = prominence<float>;
  level.twice.prominence = prominence<double>;
}

}  // namespace lq::LQ_LEVEL
