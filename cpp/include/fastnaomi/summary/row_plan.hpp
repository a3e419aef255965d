// Rows of draws that are sums, differences and ratios of the rows of a few tables.
#pragma once

#include <functional>
#include <vector>

#include "fastnaomi/linalg/vector.hpp"

namespace fastnaomi::summary {

// Every table has the same rows, and a column for each draw. A *group* is one of those rows, or a
// sum of groups: groups are numbered from the tables' rows on through `sums`. Each planned row is
//
//   (plus - minus) / (over - over_minus),
//
// where each of the four is one table's total over the row's group, and only `plus` is needed.
class RowPlan {
 public:
  static constexpr int kAbsent = -1;

  struct Row {
    int group;
    int plus;
    int minus;
    int over;
    int over_minus;
  };

  // Throws std::invalid_argument if a sum has a part that does not come before it, or if a row
  // names a group or a table that there is not.
  RowPlan(int tables, int table_rows, std::vector<std::vector<int>> sums, std::vector<Row> rows);

  int tables() const { return tables_; }
  int table_rows() const { return table_rows_; }
  int size() const { return static_cast<int>(rows_.size()); }

  // Calls `use(index, values)` for each row. The rows of one group come together, while its totals
  // are in the cache. There must be `tables()` tables, of `table_rows()` rows each.
  void for_each(const std::vector<ConstMatrixView>& tables,
                const std::function<void(int, ConstView)>& use) const;

 private:
  int tables_;
  int table_rows_;
  std::vector<std::vector<int>> sums_;
  std::vector<Row> rows_;
  std::vector<int> order_;
};

// Writes the sum of the tables, after each column of each is multiplied by its weight.
void weighted_sum(const std::vector<ConstMatrixView>& tables, const std::vector<ConstView>& weights,
                  MatrixView out);

}  // namespace fastnaomi::summary
