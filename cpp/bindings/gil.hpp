// When a pass gives up the GIL.
#pragma once

#include <chrono>
#include <optional>
#include <thread>
#include <utility>

#include <pybind11/pybind11.h>

namespace lq::bindings {

// At once, as a rule. But beside a thread that only computes in Python, getting it back takes
// longer than most passes do. Then a pass keeps it for one of Python's own turns.
class Turn {
 public:
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::milliseconds kLength{5}, kLongWait{2}, kMemory{200};

  // Set if any task may take the GIL, for which its team would then wait for ever.
  static inline bool is_needed_by_tasks = false;

  explicit Turn(bool may_keep) {
    // Passes on several threads would keep it from one another.
    const auto self = std::this_thread::get_id();
    if (std::exchange(last_, self) != self) shared_until_ = Clock::now() + kMemory;
    const auto now = Clock::now();
    if (!may_keep || is_needed_by_tasks || now > contended_until_ || now < shared_until_) end();
  }

  bool is_kept() const { return !released_; }

  void end() {
    if (!released_) released_.emplace();
  }

  ~Turn() {
    const auto asked = Clock::now();
    released_.reset();
    if (Clock::now() - asked > kLongWait) contended_until_ = asked + kMemory;
  }

 private:
  // The GIL guards these.
  static inline std::thread::id last_;
  static inline Clock::time_point contended_until_, shared_until_;

  std::optional<pybind11::gil_scoped_release> released_;
};

}  // namespace lq::bindings
