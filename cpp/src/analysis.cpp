// The one copy of the symbolic factorisation.
#include "fastnaomi/laplace/analysis.hpp"
