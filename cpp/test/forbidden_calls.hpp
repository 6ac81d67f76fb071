// Takes the place of glibc's allocator and locks, and counts their use by a thread that is watched.
#pragma once

#include <dlfcn.h>
#include <pthread.h>

#include <cstddef>

namespace forbidden {

inline thread_local bool is_watched __attribute__((tls_model("initial-exec")));
inline long allocations, locks;

template <class Lock>
int take(const char* name, int (*&real)(Lock*), Lock* lock) {
  locks += is_watched;
  if (!real) real = reinterpret_cast<int (*)(Lock*)>(dlsym(RTLD_NEXT, name));
  return real(lock);
}

}  // namespace forbidden

#define COUNT_ALLOCATOR(result, name, parameters, arguments) \
  extern "C" result __libc_##name parameters;                \
  extern "C" result name parameters noexcept {               \
    forbidden::allocations += forbidden::is_watched;         \
    return __libc_##name arguments;                          \
  }
#define COUNT_LOCK(name, Lock)                 \
  extern "C" int name(Lock* lock) noexcept {   \
    static int (*real)(Lock*);                 \
    return forbidden::take(#name, real, lock); \
  }

COUNT_ALLOCATOR(void*, malloc, (std::size_t size), (size))
COUNT_ALLOCATOR(void*, calloc, (std::size_t count, std::size_t size), (count, size))
COUNT_ALLOCATOR(void*, realloc, (void* old, std::size_t size), (old, size))
COUNT_ALLOCATOR(void, free, (void* old), (old))
COUNT_LOCK(pthread_mutex_lock, pthread_mutex_t)
COUNT_LOCK(pthread_rwlock_rdlock, pthread_rwlock_t)
COUNT_LOCK(pthread_rwlock_wrlock, pthread_rwlock_t)
