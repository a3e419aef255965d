// The one copy of the plain route.
#include "fastnaomi/ad/tape_density.hpp"
