// The loops take longest to compile, so each build of them has a file of its own.
#include <geofik/builds/portable.hpp>
