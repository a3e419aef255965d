// The generated code of every kernel that Naomi uses.
#pragma once

#include "fastnaomi/graph/kernel.hpp"

namespace fastnaomi::naomi {

const KernelTable& kernel_table();

}  // namespace fastnaomi::naomi
