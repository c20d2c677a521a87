#include "passes/seams.hpp"

#include <memory>
#include <numeric>

#include "simd/parallel.hpp"

namespace lq {

void add_band_powers(const Frame& frame, const Stretch& down, const Stretch& across,
                     const std::uint8_t* groups, Index count, Transform transform, double* totals) {
  const Index rows = down.length, width = across.length, size = rows * width,
              bins = rows * (width / 2 + 1);
  Team(1).each(1, 8 * (2 * size + 2 * bins) + 3 * 64, [&](Index, void* scratch) {
    Carver carver(scratch);
    double *piece = carver.take<double>(size), *windowed = carver.take<double>(size),
           *z = carver.take<double>(2 * bins);
    for (Index c = 0; c < frame.channels; ++c) {
      for (Index y = 0; y < rows; ++y) {
        for (Index x = 0; x < width; ++x)
          piece[y * width + x] = pixel_at(frame, c, 0, down.places[y], across.places[x]);
      }
      const double mean = std::accumulate(piece, piece + size, 0.0) / size;
      for (Index k = 0; k < 2; ++k, totals += count) {
        const double *v = down.windows + k * rows, *h = across.windows + k * width;
        for (Index y = 0; y < rows; ++y) {
          for (Index x = 0; x < width; ++x)
            windowed[y * width + x] = (piece[y * width + x] - mean) * v[y] * h[x];
        }
        transform(windowed, z);
        for (Index i = 0; i < bins; ++i)
          totals[groups[i]] += z[2 * i] * z[2 * i] + z[2 * i + 1] * z[2 * i + 1];
      }
    }
  });
}

}  // namespace lq
