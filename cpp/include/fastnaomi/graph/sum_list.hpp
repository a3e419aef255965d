// Sums over the slots of one array, as they are listed before being compiled.
#pragma once

#include <cstddef>
#include <vector>

namespace fastnaomi {

// coefficient * v[value] * v[weight]
struct SumTerm {
  static constexpr int kNoWeight = -1;

  int value;
  int weight = kNoWeight;
  double coefficient = 1;

  bool is_product() const { return weight != kNoWeight; }
};

// No slot is the target of two rows. A row may read the targets of others, listed in any order.
struct SumList {
  enum class Form {
    kSingle,    // one target
    kPackable,  // the same, but it does not depend on the others in its aligned pack of slots
    kPacked,    // four consecutive targets. Each term is listed four times, once for each
  };

  struct Row {
    int target;
    Form form;
    std::size_t first, end;  // in `terms`
  };

  void add(int target, const std::vector<SumTerm>& row, Form form = Form::kSingle) {
    rows.push_back({target, form, terms.size(), terms.size() + row.size()});
    terms.insert(terms.end(), row.begin(), row.end());
  }

  std::vector<Row> rows;
  std::vector<SumTerm> terms;
};

}  // namespace fastnaomi
