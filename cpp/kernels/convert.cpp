// Between a user's pixels and float planes: type, layout, offset, scale and colour basis at once.
#include "kernels/table.hpp"
#include "simd/vector.hpp"

namespace lq::LQ_LEVEL {

namespace {

// Calls body(sample, stride); the stride is a constant for the layouts worth vectorising.
template <class Body>
LQ_INLINE void with_layout(const Pixels& pixels, Body body) {
  const auto with_stride = [&](auto sample) LQ_LAMBDA {
    constexpr Index size = sizeof sample;
    if (pixels.column_stride == size) return body(sample, std::integral_constant<Index, size>{});
    if constexpr (size == 1 || size == 4) {
      if (pixels.column_stride == 3 * size)
        return body(sample, std::integral_constant<Index, 3 * size>{});
    }
    body(sample, pixels.column_stride);
  };
  switch (pixels.sample) {
    case Sample::uint8:
      return with_stride(std::uint8_t{});
    case Sample::uint16:
      return with_stride(std::uint16_t{});
    case Sample::int16:
      return with_stride(std::int16_t{});
    case Sample::float32:
      return with_stride(float{});
    case Sample::float64:
      return with_stride(double{});
  }
}

// out = matrix in, for row r of each. May work in place. Returns whether all was finite.
template <class T>
bool mix(const Pixels& pixels, Input<T> in, Index r, View<T> out, Index out_row) {
  Vec<T> probe{};
  T matrix[kMaxChannels][kMaxChannels];
  for (Index c = 0; c < in.channels; ++c) {
    for (Index k = 0; k < in.channels; ++k) matrix[c][k] = T(pixels.matrix[c][k]);
  }
  for_vectors<T>(in.width, [&](Index i, auto access) LQ_LAMBDA {
    Vec<T> values[kMaxChannels];
    for (Index k = 0; k < in.channels; ++k) values[k] = access.get(in.row(k, r) + i);
    for (Index c = 0; c < in.channels; ++c) {
      Vec<T> total{};
      // Skipping zeros keeps a NaN in its own channel.
      for (Index k = 0; k < in.channels; ++k) {
        if (matrix[c][k] != 0) total += values[k] * matrix[c][k];
      }
      probe += total * 0;
      access.put(out.row(c, out_row) + i, total);
    }
  });
  return sum(probe) == 0;
}

// A camera's usual frame. With all three channels in one loop, whole vectors are shuffled.
bool is_packed_rgb(const Pixels& pixels, Index channels) {
  return channels == 3 && pixels.sample == Sample::uint8 && pixels.channel_stride == 1 &&
         pixels.column_stride == 3;
}

template <class T>
struct Mixing {
  explicit Mixing(const Pixels& pixels) {
    for (int c = 0; c < 3; ++c) {
      offsets[c] = T(pixels.offsets[c]);
      for (int k = 0; k < 3; ++k) matrix[c][k] = T(pixels.matrix[c][k]);
    }
  }
  LQ_INLINE T operator()(int c, T a, T b, T d) const {
    return matrix[c][0] * a + matrix[c][1] * b + matrix[c][2] * d;
  }
  T matrix[3][3], offsets[3];
};

template <class T>
void read_rgb(const Mixing<T> m, const std::uint8_t* __restrict from, T* __restrict first,
              T* __restrict second, T* __restrict third, Index width) {
  for (Index i = 0; i < width; ++i) {
    const T r = from[3 * i] - m.offsets[0], g = from[3 * i + 1] - m.offsets[1],
            b = from[3 * i + 2] - m.offsets[2];
    first[i] = m(0, r, g, b), second[i] = m(1, r, g, b), third[i] = m(2, r, g, b);
  }
}

template <class T>
bool write_rgb(const Mixing<T> m, const T* __restrict first, const T* __restrict second,
               const T* __restrict third, std::uint8_t* __restrict to, Index width) {
  int faults = 0;
  for (Index i = 0; i < width; ++i) {
    LQ_UNROLL
    for (int c = 0; c < 3; ++c) {
      const T value = m(c, first[i], second[i], third[i]) + m.offsets[c];
      faults |= value * 0 != 0;
      const T above = value > 0 ? value : 0;
      to[3 * i + c] = std::uint8_t(std::int32_t((above < 255 ? above : 255) + T(0.5)));
    }
  }
  return !faults;
}

template <class T>
void read_pixels(const Pixels& pixels, View<T> out) {
  const T scale = out.channels == 1 ? T(pixels.matrix[0][0]) : 1;
  const Index width = out.width;
  for (Index r = 0; r < out.rows; ++r) {
    if (is_packed_rgb(pixels, out.channels) && width >= 64) {
      const auto* from = reinterpret_cast<const std::uint8_t*>(pixels.data + r * pixels.row_stride);
      read_rgb(Mixing<T>(pixels), from, out.row(0, r), out.row(1, r), out.row(2, r), width);
      continue;
    }
    for (Index c = 0; c < out.channels; ++c) {
      const char* __restrict from = pixels.data + c * pixels.channel_stride + r * pixels.row_stride;
      T* __restrict to = out.row(c, r);
      with_layout(pixels, [&](auto sample, auto stride) LQ_LAMBDA {
        // In the wider type, so that a large offset costs no digits.
        const auto offset = decltype(sample + T())(pixels.offsets[c]);
        for (Index i = 0; i < width; ++i) {
          std::memcpy(&sample, from + i * stride, sizeof sample);
          to[i] = T(sample - offset) * scale;
        }
      });
    }
    if (out.channels > 1) mix<T>(pixels, out, r, out, r);
  }
}

template <class T>
bool write_pixels(Input<T> in, const Pixels& pixels, T* scratch) {
  bool finite = true;
  const Index width = in.width;
  const View<T> mixed{scratch, in.channels, 1, width, scratch_pitch(width), 0};
  for (Index r = 0; r < in.rows; ++r) {
    if (is_packed_rgb(pixels, in.channels)) {
      auto* to = reinterpret_cast<std::uint8_t*>(pixels.data + r * pixels.row_stride);
      finite &= write_rgb(Mixing<T>(pixels), in.row(0, r), in.row(1, r), in.row(2, r), to, width);
      continue;
    }
    finite &= mix(pixels, in, r, mixed, 0);
    for (Index c = 0; c < in.channels; ++c) {
      const T* __restrict from = mixed.row(c, 0);
      char* __restrict to = pixels.data + c * pixels.channel_stride + r * pixels.row_stride;
      with_layout(pixels, [&](auto sample, auto stride) LQ_LAMBDA {
        using S = decltype(sample);
        using Wide = decltype(sample + T());
        const auto offset = Wide(pixels.offsets[c]);
        for (Index i = 0; i < width; ++i) {
          const Wide value = from[i] + offset;
          if constexpr (std::is_same_v<S, std::int16_t>) {
            const Wide held = min(max(value, Wide(INT16_MIN)), Wide(INT16_MAX));
            sample = S(std::int32_t(held + (held < 0 ? Wide(-0.5) : Wide(0.5))));
          } else if constexpr (std::is_integral_v<S>) {
            sample = S(std::int32_t(min(max(value, Wide(0)), Wide(S(-1))) + Wide(0.5)));
          } else {
            sample = S(value);
          }
          std::memcpy(to + i * stride, &sample, sizeof sample);
        }
      });
    }
  }
  return finite;
}

void extremes(const Pixels& pixels, Index width, double& low, double& high) {
  const char* from = pixels.data;
  with_layout(pixels, [&](auto sample, auto stride) LQ_LAMBDA {
    using S = decltype(sample);
    std::memcpy(&sample, from, sizeof sample);
    S least = sample, most = sample;
    bool has_nan = false;
    Index i = 0;
    if constexpr (std::is_floating_point_v<S>) {  // the compiler will not reorder these itself
      if (stride == sizeof(S) && width >= kLanes<S>) {
        Vec<S> lows = splat(least), highs = lows, v;
        Bits<S> nans{};
        for (; i < width; i += kLanes<S>) {
          std::memcpy(&v, from + min(i, width - kLanes<S>) * stride, sizeof v);
          lows = min(lows, v), highs = max(highs, v), nans |= v != v;
        }
        least = reduce(lows, [](Vec<S> a, Vec<S> b) LQ_LAMBDA { return min(a, b); })[0];
        most = reduce(highs, [](Vec<S> a, Vec<S> b) LQ_LAMBDA { return max(a, b); })[0];
        has_nan = any(nans);
      }
    }
    for (; i < width; ++i) {
      std::memcpy(&sample, from + i * stride, sizeof sample);
      least = min(least, sample), most = max(most, sample);
      if constexpr (std::is_floating_point_v<S>) has_nan |= sample != sample;
    }
    low = has_nan ? __builtin_nan("") : double(least), high = has_nan ? low : double(most);
  });
}

void mark_equal(const Pixels& pixels, Index width, double level, std::uint8_t* __restrict marks) {
  const char* __restrict from = pixels.data;
  with_layout(pixels, [&](auto sample, auto stride) LQ_LAMBDA {
    const auto wanted = decltype(sample)(level);
    for (Index i = 0; i < width; ++i) {
      std::memcpy(&sample, from + i * stride, sizeof sample);
      marks[i] |= sample == wanted;
    }
  });
}

}  // namespace

void install_convert(Level& level) {
  level.extremes = extremes;
  level.mark_equal = mark_equal;
  level.single.read_pixels = read_pixels<float>;
  level.single.write_pixels = write_pixels<float>;
  level.twice.read_pixels = read_pixels<double>;
  level.twice.write_pixels = write_pixels<double>;
}

}  // namespace lq::LQ_LEVEL
