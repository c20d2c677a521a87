#include "simd/parallel.hpp"

#include <algorithm>
#include <memory>
#include <utility>

#ifdef _OPENMP
#include <omp.h>
#include <pthread.h>
#endif

namespace lq {

namespace {

constexpr auto kPatience = std::chrono::milliseconds(200);
// Scratch up to this size is kept from call to call, since fresh pages are slow.
constexpr Index kMostKeptLines = (16 << 20) / 64;

struct alignas(64) CacheLine {
  char bytes[64];
};

struct Scratch {
  std::unique_ptr<CacheLine[]> memory;
  Index lines = 0;
};

thread_local Scratch idle_scratch;

int usable(int threads) {
#ifdef _OPENMP
  // An idle team would hang a forked child.
  [[maybe_unused]] static const int registered =
      pthread_atfork([] { omp_pause_resource_all(omp_pause_soft); }, nullptr, nullptr);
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
#else
bool has_openmp() { return false; }
#endif

Team::Team(int threads, std::function<bool()> should_stop)
    : threads_(usable(threads)), should_stop_(std::move(should_stop)) {}

bool Team::is_stopped() {
  if (should_stop_ && !stopped_ && std::this_thread::get_id() == owner_) {
    if (std::chrono::steady_clock::now() - asked_ > kPatience) {
      if (should_stop_()) stop();
      asked_ = std::chrono::steady_clock::now();
    }
  }
  return stopped_;
}

void Team::each(Index count, Index scratch_bytes, const Task& task) {
  const int threads = count > 1 ? threads_ : 1;  // OpenMP would end the threads of a smaller team
  const Index lines = (scratch_bytes + 63) / 64, needed = std::min<Index>(threads, count) * lines;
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
#ifdef _OPENMP
#pragma omp parallel num_threads(threads)
#endif
    work();
  }
  if (scratch.lines <= kMostKeptLines) idle_scratch = std::move(scratch);
}

}  // namespace lq
