// Compiles the kernels' generated derivatives.
#include "naomi/kernels.hpp"
#include "naomi/model.hpp"

#include "naomi_generated.hpp"

namespace fastnaomi::naomi {

const KernelTable& kernel_table() {
  static const KernelTable table = make_kernel_table(Kernels{});
  return table;
}

}  // namespace fastnaomi::naomi
