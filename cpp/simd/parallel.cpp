#include "simd/parallel.hpp"

#include <algorithm>
#include <memory>
#include <utility>

#include "simd/system.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace lq {

namespace {

// Scratch up to this size is kept from call to call, since fresh pages are slow.
constexpr Index kMostKeptLines = (16 << 20) / 64;

struct alignas(64) CacheLine {
  char bytes[64];
};

struct Scratch {
  std::unique_ptr<CacheLine[]> memory;
  Index lines = 0;
};

std::atomic<bool> loaded_after_fork = false;

#ifdef _OPENMP
// Idle threads belong to the thread that started them, and only the main one came through the fork.
bool may_have_lost_its_team() { return loaded_after_fork && is_first_thread(); }

// An idle team would hang a forked child. Another library may have made it, so this cannot wait
// for our first one.
void end_idle_team() {
  if (!may_have_lost_its_team()) omp_pause_resource_all(omp_pause_soft);
}
[[maybe_unused]] const bool registered = on_fork(end_idle_team, nullptr);
#endif

template <class Work>
void on_threads([[maybe_unused]] int threads, const Work& work) {
#ifdef _OPENMP
  if (may_have_lost_its_team()) {
    // A nested team starts threads of its own, and never waits for idle ones.
#pragma omp parallel num_threads(1)
#pragma omp parallel num_threads(threads)
    work();
    return;
  }
#pragma omp parallel num_threads(threads)
#endif
  work();
}

int usable(int threads) {
#ifdef _OPENMP
  // OpenMP ends the process if it cannot start a thread.
  static const int most = std::max(4, omp_get_num_procs());
  return omp_in_parallel() ? 1 : std::clamp(threads, 1, most);
#else
  return std::clamp(threads, 1, 1);
#endif
}

}  // namespace

#ifdef _OPENMP
bool has_openmp() { return true; }
int openmp_threads() { return std::min(omp_get_max_threads(), omp_get_num_procs()); }
#else
bool has_openmp() { return false; }
int openmp_threads() { return 0; }
#endif

void distrust_idle_team() { loaded_after_fork = true; }

Team::Team(int threads, std::function<bool()> should_stop, std::chrono::milliseconds first_after)
    : threads_(usable(threads)),
      should_stop_(std::move(should_stop)),
      due_(std::chrono::steady_clock::now() + first_after) {}

bool Team::is_stopped() {
  if (should_stop_ && !stopped_ && std::this_thread::get_id() == owner_) {
    if (std::chrono::steady_clock::now() > due_) {
      if (should_stop_()) stop();
      due_ = std::chrono::steady_clock::now() + kPatience;
    }
  }
  return stopped_;
}

void Team::each(Index count, Index scratch_bytes, const Task& task) {
  const int threads = count > 1 ? threads_ : 1;  // OpenMP would end the threads of a smaller team
  const Index lines = (scratch_bytes + 63) / 64, needed = std::min<Index>(threads, count) * lines;
  Scratch& idle_scratch = of_this_thread<Scratch>();
  // It is taken out while in use, because a task may make a team of its own.
  Scratch scratch = std::exchange(idle_scratch, {});
  if (scratch.lines < needed)
    scratch = {std::unique_ptr<CacheLine[]>(new CacheLine[needed]), needed};
  std::atomic<Index> next = 0, workers = 0;
  const auto work = [&] {
    Index index = next++;
    if (index >= count) return;
    void* own = scratch.memory.get() + workers++ * lines;
    for (; index < count && !is_stopped(); index = next++) task(index, own);
  };
  if (threads == 1) {
    work();
  } else {
    on_threads(threads, work);
  }
  if (scratch.lines <= kMostKeptLines) idle_scratch = std::move(scratch);
}

}  // namespace lq
