#include "simd/dispatch.hpp"

#include <stdexcept>

namespace lq {

namespace baseline {
void install(Level&);
}
namespace avx2 {
void install(Level&);
}
namespace avx512 {
void install(Level&);
}

namespace {

std::vector<Level> detect_levels() {
  std::vector<Level> levels;
  const auto add = [&](const char* name, void (*install)(Level&)) {
    levels.push_back({name, {}, {}});
    install(levels.back());
  };
  add("baseline", baseline::install);
#ifdef LQ_X86
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    add("avx2", avx2::install);
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl")) {
      add("avx512", avx512::install);
    }
  }
#endif
  return levels;
}

const Level* selected = nullptr;

}  // namespace

const std::vector<Level>& available_levels() {
  // Never destroyed: daemon threads may still be in a kernel when the process exits.
  static const auto* levels = new std::vector<Level>(detect_levels());
  return *levels;
}

const Level& active_level() { return selected ? *selected : available_levels().back(); }

void select_level(const std::string& name) {
  std::string names;
  for (const Level& level : available_levels()) {
    if (name == level.name) {
      selected = &level;
      return;
    }
    names += (names.empty() ? "" : ", ") + std::string(level.name);
  }
  throw std::invalid_argument("LQDECONV_SIMD is '" + name + "', but this CPU offers: " + names);
}

}  // namespace lq
