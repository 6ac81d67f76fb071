#if defined(__x86_64__)
#include <geofik/builds/avx2.hpp>
#endif
