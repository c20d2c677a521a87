// The one place that uses OpenMP. Kernels are serial; a team deals tasks out to them.
#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <thread>

#include "kernels/view.hpp"

namespace lq {

bool has_openmp();

// The lesser of OpenMP's present limit and the CPU affinity; 0 without OpenMP.
int openmp_threads();

// For a process that was forked before this code was loaded: OpenMP may count on idle threads that
// stayed in the parent.
void distrust_idle_team();

class Team {
 public:
  // task(index, scratch) must not throw. Its scratch is aligned, and its own while it runs.
  using Task = std::function<void(Index, void*)>;

  static constexpr std::chrono::milliseconds kPatience{200};

  // `should_stop` is asked a few times a second, and only on the thread that made the team.
  explicit Team(int threads, std::function<bool()> should_stop = nullptr,
                std::chrono::milliseconds first_after = kPatience);

  int threads() const { return threads_; }

  // Runs the tasks 0..count-1, in any order. Once stopped, it starts no more.
  void each(Index count, Index scratch_bytes, const Task& task);

  // A long task asks this now and then.
  bool is_stopped();
  void stop() { stopped_ = true; }

 private:
  const int threads_;
  const std::function<bool()> should_stop_;
  const std::thread::id owner_ = std::this_thread::get_id();
  std::chrono::steady_clock::time_point due_;
  std::atomic<bool> stopped_ = false;
};

// Hands out aligned pieces of a scratch area. With no area, it only adds up their sizes.
class Carver {
 public:
  explicit Carver(void* scratch = nullptr) : start_(static_cast<char*>(scratch)) {}

  template <class T>
  T* take(Index count) {
    const Index at = used_;
    used_ += (count * Index(sizeof(T)) + 63) / 64 * 64;
    return start_ ? reinterpret_cast<T*>(start_ + at) : nullptr;
  }

  // Rows an odd number of cache lines apart, so that they use all the cache's sets.
  template <class T>
  View<T> planes(Index channels, Index rows, Index width) {
    const Index pitch = ((width * Index(sizeof(T)) + 63) / 64 | 1) * 64 / Index(sizeof(T));
    return {take<T>(channels * rows * pitch), channels, rows, width, rows * pitch, pitch};
  }

  Index used() const { return used_; }

 private:
  char* start_;
  Index used_ = 0;
};

// The bytes that a struct of buffers carves in its constructor.
template <class Buffers, class... Arguments>
Index bytes_for(const Arguments&... arguments) {
  Carver counter;
  [[maybe_unused]] const Buffers buffers(counter, arguments...);
  return counter.used();
}

}  // namespace lq
