#if defined(__x86_64__)
#include <geofik/builds/avx512.hpp>
#endif
