// An image that is never stored: its rows are computed a strip at a time, as a pass needs them.
#pragma once

#include <functional>

#include "kernels/view.hpp"
#include "simd/parallel.hpp"

namespace lq {

template <class T>
struct Strip {
  Index first;  // its first row in the image
  View<T> out;
  void* scratch;
  bool resumed;  // the scratch is as the strip just above left it
  // If not null, the rows of the source's `input` from first - reach to the strip's end + reach.
  Input<T> window;
};

template <class T>
struct Source {
  Input<T> shape;  // if `fill` is empty, the image itself
  std::function<void(const Strip<T>&)> fill;
  Index scratch_bytes = 0;
  Index reach = 0;  // how many rows past a strip's own it reads
  // If this is all that it reads of the grid's images, it can take a window in its place.
  const T* input = nullptr;
  std::function<bool(Index first, Index rows)> is_zero = nullptr;
};

// out = source. It may read `out` only if it has no reach.
template <class T>
void evaluate(const Source<T>& source, View<T> out, Team& team) {
  // A source that resumes is cheapest on long runs of rows.
  const Index step = (1 << 15) / (out.channels * out.width) + 1;
  const Index steps = (out.rows + step - 1) / step,
              bands = steps < 4 * team.threads() ? steps : 4 * team.threads();
  team.each(bands, source.scratch_bytes, [&](Index band, void* scratch) {
    const Index begin = steps * band / bands, end = steps * (band + 1) / bands;
    for (Index i = begin; i < end && !team.is_stopped(); ++i) {
      const Index first = i * step, rows = i + 1 < steps ? step : out.rows - first;
      source.fill({first, out.strip(first, rows), scratch, i > begin, {}});
    }
  });
}

}  // namespace lq
