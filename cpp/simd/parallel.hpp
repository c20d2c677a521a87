// The one place that uses OpenMP. Kernels are serial and take a range; this deals ranges out.
#pragma once

#include <functional>

#include "kernels/view.hpp"

namespace lq {

bool has_openmp();

// body(begin, end, scratch) must not throw. Its scratch is aligned, and its own while it runs.
using RangeBody = std::function<void(Index, Index, void*)>;

// Runs body over [0, count) in ranges of at most `grain`; on one thread, as a single range.
void parallel_for(Index count, Index grain, int threads, Index scratch_bytes,
                  const RangeBody& body);

// Ends the calling thread's idle team, which would otherwise spin on the cores that FFT strips
// are about to need, and would hang a forked child.
void release_team();

}  // namespace lq
