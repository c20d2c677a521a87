// An FFTW plan that Python made, to be run on any thread's buffers.
#pragma once

#include <cstdint>

#include "kernels/view.hpp"

namespace lq {

// The buffers must be laid out as those that it was planned on, and must not overlap.
struct Transform {
  void (*execute)(void* plan, void* in, void* out);
  void* plan;

  void operator()(const void* in, void* out) const { execute(plan, const_cast<void*>(in), out); }
};

struct Transforms {
  Transform forward, backward;
};

// FFTW's vector code needs this of every buffer.
template <class T>
bool is_aligned(const View<T>& v) {
  const auto steps = (v.channel_stride | v.row_stride) * Index(sizeof(T));
  return (reinterpret_cast<std::uintptr_t>(v.data) | std::uintptr_t(steps)) % 64 == 0;
}

}  // namespace lq
