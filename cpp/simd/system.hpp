// All that differs between operating systems.
#pragma once

#include <pthread.h>

namespace lq {

// Has `before` called before each fork, and `in_child` after it. Either may be null. Returns true,
// so that a static can make the call once.
bool on_fork(void (*before)(), void (*in_child)());

// Whether this thread is the one that came through a fork, if there was one. Only Linux can tell.
bool is_first_thread();

// A value for each thread, destroyed when that ends. It stands for `thread_local`, whose memory
// MinGW frees before it runs the destructor.
template <class T>
T& of_this_thread() {
  static const pthread_key_t key = [] {
    pthread_key_t made;
    pthread_key_create(&made, [](void* value) { delete static_cast<T*>(value); });
    return made;
  }();
  if (!pthread_getspecific(key)) pthread_setspecific(key, new T);
  return *static_cast<T*>(pthread_getspecific(key));
}

}  // namespace lq
