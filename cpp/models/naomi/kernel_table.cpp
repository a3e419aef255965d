// Compiles the kernels' generated derivatives.
#include "naomi/kernel_table.hpp"

#include "naomi/shortcut_kernels.hpp"

#include "naomi_generated.hpp"

namespace fastnaomi::naomi {

const KernelTable& kernel_table() {
  static const KernelTable table = make_kernel_table(Kernels{});
  return table;
}

}  // namespace fastnaomi::naomi
