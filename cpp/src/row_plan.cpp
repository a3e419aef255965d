#include "fastnaomi/summary/row_plan.hpp"

#include <algorithm>
#include <memory>
#include <numeric>
#include <stdexcept>

FASTNAOMI_BEGIN_VECTORISED
namespace fastnaomi::summary {

namespace {

// out[i] = operation(a[i], b[i], ...), where the operation takes packs as well as doubles.
template <class Operation, class... Values>
void combine(View out, Operation operation, Values... values) {
  vectorised([=] {
    int i = 0;
    for (; i + kLanes <= out.size(); i += kLanes) store(&out[i], operation(load(values + i)...));
    for (; i < out.size(); ++i) out[i] = operation(values[i]...);
  });
}

// The tables' totals over each group, each worked out when it is first asked for.
class Totals {
 public:
  Totals(const std::vector<ConstMatrixView>& tables, const std::vector<std::vector<int>>& sums)
      : tables_(tables), sums_(sums), known_(tables.size() * sums.size()) {}

  const double* operator()(int table, int group) {
    const ConstMatrixView& rows = tables_[table];
    if (group < rows.rows) return rows[group].data();
    const std::vector<int>& parts = sums_[group - rows.rows];
    std::unique_ptr<double[]>& known = known_[table * sums_.size() + (group - rows.rows)];
    if (!known) {
      known.reset(new double[rows.columns]);
      const auto add = [](const auto& a, const auto& b) { return a + b; };
      const double* so_far = (*this)(table, parts[0]);
      for (std::size_t p = 1; p < parts.size(); ++p) {
        combine({known.get(), rows.columns}, add, so_far, (*this)(table, parts[p]));
        so_far = known.get();
      }
    }
    return known.get();
  }

 private:
  const std::vector<ConstMatrixView>& tables_;
  const std::vector<std::vector<int>>& sums_;
  std::vector<std::unique_ptr<double[]>> known_;
};

void require_between(int index, int least, int end) {
  if (index < least || index >= end) throw std::invalid_argument("a plan's index is out of range");
}

}  // namespace

RowPlan::RowPlan(int tables, int table_rows, std::vector<std::vector<int>> sums,
                 std::vector<Row> rows)
    : tables_(tables), table_rows_(table_rows), sums_(std::move(sums)), rows_(std::move(rows)) {
  if (tables < 1 || table_rows < 1) throw std::invalid_argument("a plan needs tables with rows");
  int groups = table_rows;
  for (const std::vector<int>& parts : sums_) {
    if (parts.size() < 2) throw std::invalid_argument("a sum needs two parts or more");
    for (const int part : parts) require_between(part, 0, groups);
    ++groups;
  }
  for (const Row& row : rows_) {
    require_between(row.group, 0, groups);
    require_between(row.plus, 0, tables);
    for (const int table : {row.minus, row.over, row.over_minus}) {
      require_between(table, kAbsent, tables);
    }
  }
  order_.resize(rows_.size());
  std::iota(order_.begin(), order_.end(), 0);
  std::sort(order_.begin(), order_.end(),
            [this](int a, int b) { return rows_[a].group < rows_[b].group; });
}

void RowPlan::for_each(const std::vector<ConstMatrixView>& tables,
                       const std::function<void(int, ConstView)>& use) const {
  const int columns = tables[0].columns;
  Totals total(tables, sums_);
  Buffer top(columns);
  Buffer bottom(columns);
  const auto difference = [&total](int group, int plus, int minus, View spare) -> const double* {
    if (minus == kAbsent) return total(plus, group);
    const auto subtract = [](const auto& a, const auto& b) { return a - b; };
    combine(spare, subtract, total(plus, group), total(minus, group));
    return spare.data();
  };
  for (const int index : order_) {
    const Row& row = rows_[index];
    const double* values = difference(row.group, row.plus, row.minus, top);
    if (row.over != kAbsent) {
      const auto divide = [](const auto& a, const auto& b) { return a / b; };
      combine(top, divide, values, difference(row.group, row.over, row.over_minus, bottom));
      values = top.data();
    }
    use(index, {values, columns});
  }
}

void weighted_sum(const std::vector<ConstMatrixView>& tables, const std::vector<ConstView>& weights,
                  MatrixView out) {
  const auto add_product = [](const auto& sum, const auto& a, const auto& b) {
    return sum + a * b;
  };
  for (std::ptrdiff_t row = 0; row < out.rows; ++row) {
    std::fill(out[row].begin(), out[row].end(), 0.0);
    for (std::size_t t = 0; t < tables.size(); ++t) {
      combine(out[row], add_product, out[row].data(), weights[t].data(), tables[t][row].data());
    }
  }
}

}  // namespace fastnaomi::summary
FASTNAOMI_END_VECTORISED
