// Walking a periodic row beside a shifted copy of it.
#pragma once

#include "simd/vector.hpp"

namespace lq::LQ_LEVEL {

// Calls body(i, j, access) for vectors that cover the row, with j = (i + shift) modulo the width.
template <class T, class Body>
LQ_INLINE void for_shifted(Index width, Index shift, Body body) {
  shift = wrap(shift, width);
  const Index rest = width - shift;
  for_vectors<T>(rest, [&](Index i, auto access) LQ_LAMBDA { body(i, i + shift, access); });
  for_vectors<T>(shift, [&](Index j, auto access) LQ_LAMBDA { body(rest + j, j, access); });
}

}  // namespace lq::LQ_LEVEL
