// Chooses the compiled copy of the kernels that this CPU can run.
#pragma once

#include <string>
#include <vector>

#include "kernels/table.hpp"

namespace lq {

// The levels that this CPU runs, slowest first.
const std::vector<Level>& available_levels();

// The level in use: the fastest, until select_level says otherwise.
const Level& active_level();

// Throws std::invalid_argument if the level is unknown or this CPU lacks it.
void select_level(const std::string& name);

template <class T>
const Kernels<T>& kernels(const Level& level = active_level()) {
  if constexpr (sizeof(T) == 4) {
    return level.single;
  } else {
    return level.twice;
  }
}

}  // namespace lq
