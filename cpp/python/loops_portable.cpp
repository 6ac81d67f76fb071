// Each build of the loops has a file of its own, so that they compile side by side.
#include <geofik/builds/portable.hpp>
