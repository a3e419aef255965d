// The whole engine on an invented country. This is what checks it where Python cannot be run.
#include <doctest/doctest.h>

#include <cmath>
#include <stdexcept>
#include <vector>

#include "fastnaomi/laplace/laplace.hpp"
#include "fastnaomi/laplace/nodes.hpp"
#include "naomi/effects.hpp"
#include "naomi/model.hpp"

namespace fastnaomi::naomi {
namespace {

constexpr int kDistricts = 6;  // in a ring
constexpr int kCells = kDistricts * kStrata;

// The simplified model's intercepts and all its effects of districts.
void add_effects(Inputs& in) {
  const auto add_block = [&](const std::string& name, int size) {
    in.blocks[name] = {in.latent_size, size};
    in.latent_size += size;
  };
  for (const Effect& effect : effect_table(true)) in.blocks[effect.name] = {};
  for (const Effect& effect : effect_table(false)) {
    for (const auto& hyper : effect.hyperparameters()) {
      in.hypers.emplace(hyper.name, in.hyper_size());
    }
    if (effect.index == Index::kIntercept) add_block(effect.name, 1);
    if (effect.index == Index::kInterceptAndWomen) add_block(effect.name, 2);
    if (effect.index == Index::kDistrict) add_block(effect.name, kDistricts);
    if (effect.family == Family::kBym2) add_block(effect.structured, kDistricts);
  }
}

void add_map(Inputs& in) {
  const auto add_entry = [&](int row, int column, double value) {
    in.icar.rows.push_back(row);
    in.icar.columns.push_back(column);
    in.icar.values.push_back(value);
  };
  for (int district = 0; district < kDistricts; ++district) {
    in.neighbours.push_back(
        {(district + 1) % kDistricts, (district + kDistricts - 1) % kDistricts});
    add_entry(district, district, 2);
    for (int neighbour : in.neighbours.back()) {
      if (neighbour < district) add_entry(district, neighbour, -1);
    }
  }
  in.icar.rank = kDistricts - 1;
  in.icar.total_sd = 0.01;
}

Period even_period() {
  const auto all = [](double value) { return Vector(kCells, value); };
  Period period;
  period.population = all(1000);
  period.logit_rho_offset = all(-2);
  period.logit_alpha_offset = all(0.5);
  period.log_lambda_offset = all(-3);
  period.paed_rho_ratio = all(0.1);
  period.paed_lambda_ratio = all(0.001);
  period.log_asfr_offset = all(-2);
  period.logit_anc_rho_offset = all(0);
  period.logit_anc_alpha_offset = all(0);
  period.unaware_untreated_prop = all(0.3);
  return period;
}

Inputs invented_country() {
  Inputs in;
  in.districts = kDistricts;
  in.periods = {even_period()};
  in.options.artattend_log_gamma_offset = -4;
  add_effects(in);
  add_map(in);
  for (int district = 0; district < kDistricts; ++district) {
    const std::vector<int> adults = cells_of(district, is_adult);
    const std::vector<int> women = cells_of(district, is_woman_15_to_49);
    in.observations.push_back({Kind::kPrevalence, kT1, 40.0 + 5 * district, 500, adults});
    in.observations.push_back({Kind::kCoverage, kT1, 30.0 + district, 50, adults});
    in.observations.push_back({Kind::kAncPrevalence, kT1, 90.0 + 8 * district, 900, women});
    in.observations.push_back({Kind::kArtNumber, kT1, 900.0 + 70 * district, 0, adults});
  }
  return in;
}

struct Solution {
  double value;
  Vector gradient;
};

Solution solve(const Density& density, const Vector& theta) {
  Laplace laplace(density);
  const Vector start(density.latent_size());
  REQUIRE(laplace.solve(start, theta, {}).status == SolveStatus::kConverged);
  return {laplace.value(), laplace.gradient()};
}

TEST_CASE("Naomi's Laplace approximation and its gradient are those of the plain tape") {
  const Inputs in = invented_country();
  const Vector theta(in.hyper_size(), -0.7);
  const Solution fast = solve(*fast_density(in), theta);
  const Solution plain = solve(*plain_density(in), theta);
  CHECK(std::fabs(fast.value - plain.value) < 1e-6);
  for (int k = 0; k < in.hyper_size(); ++k) {
    CHECK(std::fabs(fast.gradient[k] - plain.gradient[k]) < 1e-5);
  }
}

TEST_CASE("threads solve nodes as one solver does, and a watcher can stop them") {
  constexpr int kNodes = 8;
  const Inputs in = invented_country();
  const auto density = fast_density(in);
  Vector thetas;
  for (int node = 0; node < kNodes; ++node)
    thetas.insert(thetas.end(), in.hyper_size(), -0.1 * node);
  const Vector start(in.latent_size);
  NodeProblem problem;
  problem.thetas = {thetas.data(), kNodes, in.hyper_size()};
  problem.start = start;
  problem.tolerance = NewtonOptions{}.tolerance;

  Vector values(kNodes);
  Vector modes(kNodes * in.latent_size);
  std::vector<int> statuses(kNodes);
  NodeResults results;
  results.values = values;
  results.modes = {modes.data(), kNodes, in.latent_size};
  results.statuses = statuses;
  solve_nodes(*density, problem, results, 3, {});
  for (int node = 0; node < kNodes; ++node) {
    const Solution alone = solve(*density, Vector(in.hyper_size(), -0.1 * node));
    CHECK(std::fabs(values[node] - alone.value) < 1e-5);
  }

  const Watcher interrupt = [](long) { throw std::runtime_error("Ctrl-C"); };
  CHECK_THROWS_WITH(solve_nodes(*density, problem, results, 3, interrupt), "Ctrl-C");
}

}  // namespace
}  // namespace fastnaomi::naomi
