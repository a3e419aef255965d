// A faster way to add the likelihood's terms. It changes no value, so a reader who is checking the
// model can skip this file. The plain tape does without it, and the tests compare the two.
//
// 1. Prevalence and coverage rows of one cell join that cell's Cascade, and share its exponentials.
// 2. A recency row in which nobody is recent, as in most, needs no exponential or logarithm.
// 3. That term is linear in infections for each person with HIV. So such rows of single cells pool
//    into one for each district and sex.
// 4. A cell that lacks the rows which most districts have is given empty ones. Districts whose
//    graphs are alike can be computed four at a time.
#pragma once

#include <cmath>
#include <map>
#include <set>
#include <utility>
#include <vector>

#include "naomi/likelihood.hpp"
#include "naomi/shortcut_kernels.hpp"

namespace fastnaomi::naomi {

class Shortcuts {
 public:
  static void add_terms(const Inputs& inputs, Graph& graph) { Shortcuts(inputs, graph).add_all(); }

 private:
  struct Tally {
    double positive = 0, tested = 0;
  };
  struct SurveyedCell {
    Tally hiv, art;
    SurveyedCascade::Outputs<Linear> outputs;
  };
  struct RecencyPool {
    Linear weighted_sum;  // of infections for each person with HIV, over the transmission rate
    double tested = 0;
  };

  Shortcuts(const Inputs& inputs, Graph& graph)
      : in_(inputs),
        graph_(graph),
        process_(inputs, graph,
                 [this](int cell, const Linear& hiv, const Linear& art) {
                   return cascade(cell, hiv, art);
                 }),
        likelihood_(inputs, graph, process_) {
    for (const Observation& row : inputs.observations) {
      const bool prevalence = row.kind == Kind::kPrevalence;
      if (row.time == kT1 && row.cells.size() == 1 && (prevalence || row.kind == Kind::kCoverage)) {
        SurveyedCell& cell = surveyed_[row.cells[0]];
        Tally& tally = prevalence ? cell.hiv : cell.art;
        tally.positive += row.y;
        tally.tested += row.m;
      } else {
        other_rows_.push_back(&row);
      }
    }
    std::set<int> cells;
    for (const auto& entry : surveyed_) cells.insert(entry.first);
    for (int cell : missing_from_usual_strata(cells)) surveyed_.try_emplace(cell);
  }

  // Of each stratum that `cells` has in most districts, the cells that it does not have.
  std::vector<int> missing_from_usual_strata(const std::set<int>& cells) const {
    const int districts = static_cast<int>(in_.neighbours.size());
    std::vector<int> counts(kStrata);
    for (int cell : cells) ++counts[stratum_of(cell)];
    std::vector<int> missing;
    for (int cell = 0; cell < districts * kStrata; ++cell) {
      if (2 * counts[stratum_of(cell)] > districts && !cells.count(cell)) missing.push_back(cell);
    }
    return missing;
  }

  void add_all() {
    Linear survey_terms;
    for (const auto& entry : surveyed_) survey_terms += surveyed(entry.first).survey_terms;
    graph_.add<kernels::Identity>({survey_terms});
    for (const Observation* row : other_rows_) {
      if (row->kind == Kind::kRecent && row->y == 0) {
        add_none_recent(*row);
      } else {
        likelihood_.add_term(*row);
      }
    }
    add_recency_pools();
  }

  Counts<Linear> cascade(int cell, Linear hiv, Linear art) {
    const double people = in_.at(kT1).population[cell];
    const auto found = surveyed_.find(cell);
    if (found == surveyed_.end()) return apply_cascade(graph_, hiv, art, people);
    SurveyedCell& survey = found->second;
    const SurveyedCascade::Constants<double> data{.prevalence_offset = take_offset(hiv),
                                                  .coverage_offset = take_offset(art),
                                                  .people = people,
                                                  .hiv_positive = survey.hiv.positive,
                                                  .hiv_tested = survey.hiv.tested,
                                                  .art_positive = survey.art.positive,
                                                  .art_tested = survey.art.tested};
    survey.outputs = graph_.apply<SurveyedCascade>({hiv, art}, data);
    return {survey.outputs.plhiv, survey.outputs.art, survey.outputs.art_squared};
  }

  const SurveyedCascade::Outputs<Linear>& surveyed(int cell) {
    process_.epidemic(kT1).plhiv(cell);  // calls `cascade`, unless that has been done
    return surveyed_.at(cell).outputs;
  }

  void add_none_recent(const Observation& row) {
    const Period& period = in_.at(kT1);
    const int cell = row.cells[0];
    const bool pools = row.time == kT1 && row.cells.size() == 1 && row.m > 0 &&
                       surveyed_.count(cell) && period.paed_lambda_ratio[cell] == 0;
    if (!pools) return graph_.add<NoneRecent>(likelihood_.recency_inputs(row), {.tested = row.m});
    RecencyPool& pool = pools_[{district_of(cell), is_woman(cell)}];
    pool.weighted_sum +=
        row.m * (std::exp(period.log_lambda_offset[cell]) * surveyed(cell).odds_against_hiv);
    pool.tested += row.m;
    pooled_cells_.insert(cell);
  }

  void add_recency_pools() {
    for (int cell : missing_from_usual_strata(pooled_cells_)) {
      const auto pool = pools_.find({district_of(cell), is_woman(cell)});
      if (pool == pools_.end() || !surveyed_.count(cell)) continue;
      Linear nothing = surveyed(cell).odds_against_hiv;
      nothing.terms.front().coefficient = 0;
      pool->second.weighted_sum += nothing;
    }
    for (const auto& [group, pool] : pools_) {
      const auto [district, woman] = group;
      const Linear rate = process_.epidemic(kT1).transmission_rate(district, woman);
      const Linear mean = (1 / pool.tested) * pool.weighted_sum;
      const Linear infections_each = graph_.apply<kernels::Product>({rate, mean}).value;
      graph_.add<NoneRecent>(likelihood_.recency_inputs(infections_each, 1),
                             {.tested = pool.tested});
    }
  }

  const Inputs& in_;
  Graph& graph_;
  Process process_;
  Likelihood likelihood_;
  std::map<int, SurveyedCell> surveyed_;
  std::vector<const Observation*> other_rows_;
  std::map<std::pair<int, bool>, RecencyPool> pools_;
  std::set<int> pooled_cells_;
};

}  // namespace fastnaomi::naomi
