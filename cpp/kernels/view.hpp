// How kernels see arrays.
#pragma once

#include <cstddef>
#include <cstdint>

// Shared by all levels, so it must never exist as a symbol of its own.
#define LQ_SHARED inline __attribute__((always_inline))

namespace lq {

using Index = std::ptrdiff_t;

// The most channels that are restored jointly.
constexpr int kMaxChannels = 4;

// Channels of rows of contiguous values. A stride of 0 repeats a row or a channel.
// A volume's planes follow one another as rows. Complex numbers count as two values.
template <class T>
struct View {
  T* data;
  Index channels, rows, width;
  Index channel_stride, row_stride;

  LQ_SHARED T* row(Index channel, Index r) const {
    return data + channel * channel_stride + r * row_stride;
  }
  LQ_SHARED View channel(Index c) const {
    return {row(c, 0), 1, rows, width, channel_stride, row_stride};
  }
  LQ_SHARED View strip(Index first, Index count) const {
    return {row(0, first), channels, count, width, channel_stride, row_stride};
  }
  LQ_SHARED View columns(Index first, Index count) const {
    return {data + first, channels, rows, count, channel_stride, row_stride};
  }
  // For prefetching only: after the last row it may be no address of the array's.
  LQ_SHARED const char* beyond(Index channel, Index r) const {
    return reinterpret_cast<const char*>(reinterpret_cast<std::uintptr_t>(row(channel, r)) +
                                         row_stride * sizeof(T));
  }
  LQ_SHARED operator View<const T>() const {
    return {data, channels, rows, width, channel_stride, row_stride};
  }
};

template <class T>
using Input = View<const T>;

template <class T>
LQ_SHARED View<T> writable(Input<T> v) {
  return {const_cast<T*>(v.data), v.channels, v.rows, v.width, v.channel_stride, v.row_stride};
}

// i modulo n, in 0..n-1.
LQ_SHARED Index wrap(Index i, Index n) {
  if (i >= 0 && i < n) return i;
  i %= n;
  return i < 0 ? i + n : i;
}

// Row r of a periodic volume whose planes have `height` rows, moved by dz planes and dy rows.
LQ_SHARED Index neighbour(Index r, Index dz, Index dy, Index rows, Index height) {
  if (rows == height) return wrap(r + dy, rows);
  const Index y = r % height;
  return wrap(r - y + dz * height, rows) + wrap(y + dy, height);
}

// Values to reserve for a scratch row: whole vectors, and room for a margin on each side.
LQ_SHARED Index scratch_pitch(Index width) { return (width + 15) / 16 * 16 + 32; }

}  // namespace lq
