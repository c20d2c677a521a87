#include "passes/halving.hpp"

#include <algorithm>

#include "simd/dispatch.hpp"

namespace lq {

namespace {

constexpr Index kTaps = kHalfBandTaps, kReach = 2 * kTaps - 1;
constexpr Index kRing = 16, kBand = 64;  // rows that are kept, and coarse rows in a task

template <class T>
struct Buffers {
  Buffers(Carver& carver, const Frame& frame)
      : row(carver.planes<T>(frame.channels, 1, frame.width + 1)),
        ring(carver.planes<T>(frame.channels, kRing + 1, frame.width + 1)),
        room(carver.take<T>(frame.width + 2 * kRing)),
        even(carver.take<T>(frame.width)),
        odd(carver.take<T>(frame.width + kRing)),
        mixed(carver.take<T>(frame.channels * scratch_pitch(frame.width))) {}
  View<T> row, ring;
  T *room, *even, *odd, *mixed;

  T* line() const { return room + kRing; }
};

// Past an edge the slope goes on.
template <class T>
void extend(T* line, Index size, Index by) {
  for (Index i = 1; i <= by; ++i)
    line[-i] = 2 * line[0] - line[i], line[size - 1 + i] = 2 * line[size - 1] - line[size - 1 - i];
}

// make(y, slot) fills a slot of the ring from a row of the plane. This does so for any y.
template <class T, class Make>
void fill_slot(View<T> ring, Index y, Index rows, Make make) {
  const Index slot = (y + kRing) % kRing, edge = std::clamp<Index>(y, 0, rows - 1);
  make(2 * edge - y, slot);
  if (y == edge) return;
  make(edge, kRing);
  for (Index c = 0; c < ring.channels; ++c) {
    T *to = ring.row(c, slot), *last = ring.row(c, kRing);
    for (Index i = 0; i < ring.width; ++i) to[i] = 2 * last[i] - to[i];
  }
}

// The filter along a line, between each value from `first` on and the next.
template <class T>
void along(const T* first, const T* centre, T* out, Index count) {
  const T* lines[2 * kTaps];
  for (Index k = 0; k < 2 * kTaps; ++k) lines[k] = first + k + 1 - kTaps;
  kernels<T>().between(lines, centre, out, count);
}

// The same across the ring's rows first, first + step, and so on.
template <class T>
void across(View<T> ring, Index c, Index first, Index step, const T* centre, T* out) {
  const T* lines[2 * kTaps];
  for (Index k = 0; k < 2 * kTaps; ++k) lines[k] = ring.row(c, (first + k * step + kRing) % kRing);
  kernels<T>().between(lines, centre, out, ring.width);
}

template <class T>
View<T> part_of(View<T> v, Index channels, Index width) {
  v.channels = channels, v.width = width;
  return v;
}

template <class T, class Band>
void each_band(const Frame& frame, Index rows, Team& team, Band band) {
  team.each((rows + kBand - 1) / kBand, bytes_for<Buffers<T>>(frame), [&](Index task, void* own) {
    Carver carver(own);
    band(task * kBand, std::min(rows, (task + 1) * kBand), Buffers<T>(carver, frame));
  });
}

}  // namespace

template <class T>
void split_frame(const Frame& frame, View<T> fine, View<T> coarse, Team& team) {
  const Index width = frame.width, half = coarse.width;
  each_band<T>(frame, coarse.rows, team, [&](Index first, Index end, const Buffers<T>& b) {
    const View<T> ring = part_of(b.ring, coarse.channels, half);
    const auto make = [&](Index y, Index slot) {
      kernels<T>().read_pixels(frame.from(0, y, 0), part_of(b.row, frame.channels, width));
      if (fine.channels && y >= 2 * first && y < 2 * end)
        std::copy_n(b.row.data, width, fine.row(0, y));
      for (Index c = 0; c < coarse.channels; ++c) {
        std::copy_n(b.row.row(fine.channels + c, 0), width, b.line());
        extend(b.line(), width, kReach + 1);
        const T* __restrict from = b.line() - 2 * kTaps;
        T* __restrict even = b.even, * __restrict odd = b.odd;
        for (Index i = 0; i < half + 2 * kTaps - 1; ++i)
          even[i] = from[2 * i], odd[i] = from[2 * i + 1];
        along<T>(odd + kTaps - 1, even + kTaps, ring.row(c, slot), half);
      }
    };
    for (Index r = first, y = 2 * first - kReach; r < end; ++r) {
      for (; y <= 2 * r + kReach; ++y) fill_slot(ring, y, frame.height, make);
      for (Index c = 0; c < coarse.channels; ++c)
        across<T>(ring, c, 2 * r - kReach, 2, ring.row(c, 2 * r % kRing), coarse.row(c, r));
    }
  });
}

template <class T>
bool merge_frame(Input<T> fine, Input<T> coarse, const Frame& frame, Team& team) {
  const Index width = frame.width, half = coarse.width;
  std::atomic<bool> is_finite = true;
  each_band<T>(frame, coarse.rows, team, [&](Index first, Index end, const Buffers<T>& b) {
    const View<T> ring = part_of(b.ring, coarse.channels, width);
    const auto make = [&](Index r, Index slot) {
      for (Index c = 0; c < coarse.channels; ++c) {
        std::copy_n(coarse.row(c, r), half, b.line());
        extend(b.line(), half, kTaps);
        along<T>(b.line(), nullptr, b.odd, half);
        const T* __restrict even = b.line(), * __restrict odd = b.odd;
        T* __restrict to = ring.row(c, slot);
        for (Index i = 0; i < half; ++i) to[2 * i] = even[i], to[2 * i + 1] = odd[i];
      }
    };
    for (Index y = 2 * first, next = first + 1 - kTaps; y < std::min(2 * end, frame.height); ++y) {
      for (; next <= y / 2 + kTaps; ++next) fill_slot(ring, next, coarse.rows, make);
      if (fine.channels) std::copy_n(fine.row(0, y), width, b.row.data);
      for (Index c = 0; c < coarse.channels; ++c) {
        T* to = b.row.row(fine.channels + c, 0);
        if (y % 2) {
          across<T>(ring, c, y / 2 + 1 - kTaps, 1, nullptr, to);
        } else {
          std::copy_n(ring.row(c, y / 2 % kRing), width, to);
        }
      }
      const View<T> row = part_of(b.row, frame.channels, width);
      if (!kernels<T>().write_pixels(row, frame.from(0, y, 0), b.mixed)) is_finite = false;
    }
  });
  return is_finite;
}

template void split_frame(const Frame&, View<float>, View<float>, Team&);
template void split_frame(const Frame&, View<double>, View<double>, Team&);
template bool merge_frame(Input<float>, Input<float>, const Frame&, Team&);
template bool merge_frame(Input<double>, Input<double>, const Frame&, Team&);

}  // namespace lq
