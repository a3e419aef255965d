// Rewrites a list of sums so that most of its terms are taken four at a time.
//
// This is superword-level parallelism (Larsen and Amarasinghe 2000). There are two patterns:
//
//   down    Four rows with consecutive targets have terms that read consecutive slots, or all read
//           one slot. They become one packed row. Whatever does not match is summed first, by
//           single rows, into a spare pack that the packed row then adds.
//   across  One row has terms that read consecutive slots. They are summed into a spare pack,
//           whose four lanes the row then adds.
#pragma once

#include "fastnaomi/graph/sum_list.hpp"

namespace fastnaomi {

// Spare packs are taken from the end of the array, and `slot_count` grows to cover them. They must
// start as zeros, because some of their lanes are never written.
SumList pack_sums(SumList list, int& slot_count);

}  // namespace fastnaomi
