#include "simd/system.hpp"

#ifdef __linux__
#include <sys/syscall.h>
#include <unistd.h>
#endif

namespace lq {

bool on_fork([[maybe_unused]] void (*before)(), [[maybe_unused]] void (*in_child)()) {
#ifndef _WIN32
  pthread_atfork(before, nullptr, in_child);
#endif
  return true;
}

bool is_first_thread() {
#ifdef __linux__
  return syscall(SYS_gettid) == getpid();
#else
  return false;
#endif
}

}  // namespace lq
