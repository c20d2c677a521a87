#include "simd/parallel.hpp"

#include <algorithm>
#include <memory>

#ifdef _OPENMP
#include <omp.h>
#include <pthread.h>
#endif

namespace lq {

namespace {

struct alignas(64) CacheLine {
  char bytes[64];
};

}  // namespace

#ifdef _OPENMP
bool has_openmp() { return true; }
void release_team() { omp_pause_resource_all(omp_pause_soft); }
#else
bool has_openmp() { return false; }
void release_team() {}
#endif

void parallel_for(Index count, Index grain, int threads, Index scratch_bytes,
                  const RangeBody& body) {
  const Index ranges = (count + grain - 1) / grain;
  threads = has_openmp() ? int(std::max<Index>(std::min<Index>(threads, ranges), 1)) : 1;
  // Allocated out here because an exception must not cross an OpenMP region.
  const Index lines = (scratch_bytes + 63) / 64;
  const std::unique_ptr<CacheLine[]> scratch(lines ? new CacheLine[threads * lines] : nullptr);
  if (threads == 1) return body(0, count, scratch.get());
#ifdef _OPENMP
  [[maybe_unused]] static const int registered = pthread_atfork(release_team, nullptr, nullptr);
#pragma omp parallel for schedule(dynamic) num_threads(threads)
  for (Index range = 0; range < ranges; ++range) {
    body(range * grain, std::min(count, (range + 1) * grain),
         scratch.get() + omp_get_thread_num() * lines);
  }
#endif
}

}  // namespace lq
