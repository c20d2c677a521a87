// For each reference patch, the most similar patches in a window around it.
#include "kernels/table.hpp"
#include "simd/vector.hpp"

namespace lq::LQ_LEVEL {

namespace {

using V = Vec<float>;
using Keys = Bits<float>;
constexpr int kVectors = kSearchWidth / kLanes<float>;
constexpr std::int32_t kPlaceMask = 1023, kTaken = 0x7fffffff;
static_assert(kSearchWidth * kSearchHeight <= kPlaceMask + 1);

// A key is a squared distance with the candidate's place in its last bits, so keys sort as
// integers. The guide is smooth enough for a checkerboard of a patch's pixels to stand for all.
void find_keys(const float* reference, const float* window, Index stride,
               std::int32_t (&keys)[kSearchHeight][kSearchWidth]) {
  Keys lane;
  for (int k = 0; k < kLanes<float>; ++k) lane[k] = k;
  constexpr int kRows = 5;
  static_assert(kSearchHeight % kRows == 0);
  for (int top = 0; top < kSearchHeight; top += kRows) {
    for (int left = 0; left < kSearchWidth; left += kLanes<float>) {
      V distances[kRows] = {};
      for (int j = 0; j < kPatch; ++j) {
        // Every other pixel of a column; each row that is loaded serves several candidates.
        const float* own = reference + (j & 1) * stride + j;
        const float* other = window + (top + (j & 1)) * stride + left + j;
        V rows[kRows + kPatch - 2];
        LQ_UNROLL
        for (int r = 0; r < kRows + kPatch - 2; ++r) rows[r] = load(other + r * stride);
        LQ_UNROLL
        for (int i = 0; i < kPatch; i += 2) {
          LQ_UNROLL
          for (int k = 0; k < kRows; ++k) {
            const V d = own[i * stride] - rows[i + k];
            distances[k] += d * d;
          }
        }
      }
      for (int k = 0; k < kRows; ++k) {
        const Keys key = ((Keys)distances[k] & (kTaken & ~kPlaceMask)) |
                         (lane + ((top + k) * kSearchWidth + left));
        std::memcpy(&keys[top + k][left], &key, sizeof key);
      }
    }
  }
}

// The least of the least keys of the window's columns.
LQ_INLINE std::int32_t least(const Keys (&columns)[kVectors]) {
  Keys best = columns[0];
  for (int v = 1; v < kVectors; ++v) best = min(best, columns[v]);
  return reduce(best, [](Keys a, Keys b) LQ_LAMBDA { return min(a, b); })[0];
}

void match(Input<float> guide, Lattice lattice, Index first, Index end, View<std::int8_t> matches) {
  alignas(64) std::int32_t keys[kSearchHeight][kSearchWidth];
  for (Index i = first; i < end; ++i) {
    const Index y = lattice.corner(i, guide.rows);
    const Index top = Lattice::inside(y - kSearchHeight / 2, guide.rows - kSearchHeight + 1);
    for (Index j = 0; j < matches.rows; ++j) {
      const Index x = lattice.corner(j, guide.width);
      const Index left = Lattice::inside(x - kSearchWidth / 2, guide.width - kSearchWidth + 1);
      find_keys(guide.row(0, y) + x, guide.row(0, top) + left, guide.row_stride, keys);
      keys[y - top][x - left] = kTaken;  // the reference itself always comes first
      Keys columns[kVectors], row[kVectors];
      std::memcpy(columns, keys[0], sizeof columns);
      for (int r = 1; r < kSearchHeight; ++r) {
        std::memcpy(row, keys[r], sizeof row);
        for (int v = 0; v < kVectors; ++v) columns[v] = min(columns[v], row[v]);
      }
      const Index others = matches.width / 2 - 1;
      std::int32_t places[kMaxGroup];
      for (std::int32_t& place : places) place = kTaken;
      for (Index found = 0; found < others; ++found) {
        const std::int32_t key = least(columns), place = key & kPlaceMask;
        const int r = place / kSearchWidth, column = place % kSearchWidth;
        places[found] = place;
        keys[r][column] = kTaken;
        std::int32_t next[2] = {keys[0][column], kTaken};
        LQ_UNROLL
        for (int k = 1; k < kSearchHeight; ++k) next[k & 1] = min(next[k & 1], keys[k][column]);
        const Keys successor = min(next[0], next[1]) - Keys{};
        for (int v = 0; v < kVectors; ++v) columns[v] = columns[v] == key ? successor : columns[v];
      }
      // By place, not by distance: a rounding error must not reorder a group under its transform.
      std::int8_t* out = matches.row(i, j);
      out[0] = out[1] = 0;
      for (Index m = 0; m < others; ++m) {
        int member = 1;
        for (const std::int32_t place : places) member += place < places[m];
        out[2 * member] = std::int8_t(top + places[m] / kSearchWidth - y);
        out[2 * member + 1] = std::int8_t(left + places[m] % kSearchWidth - x);
      }
    }
  }
}

}  // namespace

void install_matching(Level& level) { level.match = match; }

}  // namespace lq::LQ_LEVEL
