// The fast path on random graphs, against CppAD's own derivatives of one recording of the graph.
#include <doctest/doctest.h>

#include <cppad/cppad.hpp>
#include <numeric>

#include "fastnaomi/graph/graph_density.hpp"
#include "fastnaomi/graph/kernels.hpp"
#include "fastnaomi/graph/plain.hpp"
#include "fastnaomi/linalg/compressed.hpp"
#include "naomi/shortcut_kernels.hpp"
#include "support.hpp"

#include "naomi_generated.hpp"

namespace fastnaomi::testing {
namespace {

using namespace kernels;

// None of the common kernels has two outputs, so one of Naomi's joins them.
using TwoOutputs = naomi::Attending;
using Tested = With<TwoOutputs>;

constexpr double kTolerance = 1e-11;

const KernelTable& kernel_table() {
  static const KernelTable table = make_kernel_table(Tested{});
  return table;
}

std::shared_ptr<Density> fast_density(const Graph& graph) {
  return GraphDensity::make(graph, Graph(graph.latent_size(), graph.hyper_size()), kernel_table());
}

Values dense_hessian(const Density& density, Evaluator& evaluator, const Values& point) {
  Hessian hessian(density.layout());
  evaluator.hessian(point.data(), hessian);
  const CompressedPattern pattern(density.layout());
  Values entries(pattern.rows.size());
  pattern.write(hessian, entries.data());
  const int n = density.latent_size();
  Values dense(n * n);
  for (int column = 0; column < n; ++column) {
    for (int k = pattern.starts[column]; k < pattern.starts[column + 1]; ++k) {
      dense[n * pattern.rows[k] + column] = entries[k];
    }
  }
  return dense;
}

// The weights W = d d', for which tr(W H) is the second derivative along d.
Hessian outer_product(const Layout& layout, const Values& d) {
  Values padded(layout.padded_size());
  for (int i = 0; i < layout.size; ++i) padded[layout.position[i]] = d[i];
  Hessian weights(layout);
  for (int row = 0; row < layout.blocks; ++row) {
    for (int t = layout.row_start[row]; t <= layout.diagonal(row); ++t) {
      Tile tile{};
      tile.add_outer(load(&padded[kLanes * row]), &padded[kLanes * layout.tile_column[t]]);
      tile.write(&weights.tiles[kTileSize * t]);
    }
  }
  for (std::size_t k = 0; k < weights.totals.size(); ++k) {
    double total = 0;
    for (int member : layout.pattern.totals[k]) total += d[member];
    weights.totals[k] = total * total;
  }
  return weights;
}

void check_against_cppad(const Graph& graph, Dice& dice) {
  const int n = graph.latent_size();
  const int size = n + graph.hyper_size();
  std::vector<CppAD::AD<double>> inputs(size, 0.0);
  CppAD::Independent(inputs);
  CppAD::ADFun<double> tape;
  tape.Dependent(inputs, {evaluate_plainly(graph, Tested{}, inputs)});
  const auto density = fast_density(graph);
  const auto evaluator = density->evaluator();

  // A second point would show anything that the first left behind.
  for (int visit = 0; visit < 2; ++visit) {
    const Values point = dice.numbers(size);
    Values found(size);
    const Values value = tape.Forward(0, point);
    CHECK(largest_error({evaluator->value(point.data())}, value) < kTolerance);
    CHECK(largest_error({evaluator->gradient(point.data(), found.data())}, value) < kTolerance);
    CHECK(largest_error(found, tape.Jacobian(point)) < kTolerance);

    const Values whole = tape.Hessian(point, 0);
    Values latent_block;
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j < n; ++j) latent_block.push_back(whole[size * i + j]);
    }
    CHECK(largest_error(dense_hessian(*density, *evaluator, point), latent_block) < kTolerance);

    // The pullbacks are the gradients of the first and second derivatives along a direction in x.
    Values direction = dice.numbers(n);
    direction.resize(size);
    tape.Forward(1, direction);
    tape.Forward(2, Values(size));
    const Values taylor = tape.Reverse(3, Values{1.0});
    Values of_first;
    Values of_second;
    for (int j = 0; j < size; ++j) {
      of_first.push_back(taylor[3 * j + 1]);
      of_second.push_back(2 * taylor[3 * j + 2]);
    }
    evaluator->gradient_pullback(point.data(), direction.data(), found.data());
    CHECK(largest_error(found, of_first) < kTolerance);
    const Hessian weights = outer_product(density->layout(), direction);
    evaluator->hessian_pullback(point.data(), weights, found.data());
    CHECK(largest_error(found, of_second) < kTolerance);
  }
}

// Grows a graph whose nodes read any earlier ones. Averaging keeps every value near 1 in size.
class RandomGraph {
 public:
  RandomGraph(Dice& dice, int latent_size, int hyper_size)
      : graph(latent_size, hyper_size), dice_(dice) {
    for (int i = 0; i < latent_size; ++i) made_.push_back(graph.latent(i));
    for (int i = 0; i < hyper_size; ++i) made_.push_back(graph.hyper(i));
  }

  Linear average(int count) {
    Linear result = dice_.below(2) ? dice_.number() / 2 : 0;
    for (int k = 0; k < count; ++k) {
      const double weight = dice_.below(3) ? dice_.number() : 1;
      result += scale_ * weight / count * made_[dice_.below(made_.size())];
    }
    return result;
  }

  void add_variable(bool long_sums) {
    const Linear a = any();
    const Linear b = dice_.below(5) ? any() : a;
    switch (dice_.below(long_sums ? 9 : 6)) {
      case 0:
        return made_.push_back(graph.apply<Exp>({0.3 * a}).value - 1);
      case 1:
        return made_.push_back(graph.apply<Product>({a, 0.5 * b}).value);
      case 2:
        return made_.push_back(graph.apply<Ratio>({a, above_one(b)}).value);
      case 3:
        return made_.push_back(graph.apply<Logit>({probability(a)}).value);
      case 4:
        return made_.push_back(graph.share(average(4)));
      case 5: {
        const auto [first, second] = graph.apply<TwoOutputs>({0.5 * a, 0.5 * b, 0.5 * any()});
        made_.push_back(first);
        return made_.push_back(second);
      }
      default:
        return made_.push_back(graph.long_sum(average(2 + dice_.below(20))));
    }
  }

  void add_term() {
    const Linear a = any();
    const Linear b = any();
    switch (dice_.below(6)) {
      case 0:
        return graph.add<Identity>({a});
      case 1:
        return graph.add<Square>({a}, {dice_.between(0.5, 2)});
      case 2:
        return graph.add<ScaledSquare>({a, of_theta()});
      case 3:
        return graph.add<Regression>({a, b, of_theta(), of_theta()});
      case 4:
        return graph.add<Normal>({a, above_one(b)}, {dice_.number()});
      default:
        return graph.add<Binomial>({probability(a)}, {2, 5});
    }
  }

  void add_total() {
    const int first = dice_.below(graph.latent_size());
    const int count = 1 + dice_.below(graph.latent_size() - first);
    graph.add<ScaledSquare>({0.7 * graph.total(first, count), of_theta()});
  }

  // Later nodes read only these values and each other, with coefficients that are `scale` times
  // as large. Returns what could be read before.
  std::vector<Linear> restrict_to(std::vector<Linear> values, double scale) {
    scale_ = scale;
    return std::exchange(made_, std::move(values));
  }

  Graph graph;

 private:
  Linear any() { return average(1 + dice_.below(3)); }
  Linear above_one(const Linear& value) { return graph.apply<Softplus>({value}).value + 1; }
  Linear probability(const Linear& value) {
    return graph.apply<Ratio>({0.9, above_one(value)}).value;
  }
  Linear of_theta() {
    if (graph.hyper_size() == 0) return 0.8;
    return graph.apply<Exp>({graph.hyper(dice_.below(graph.hyper_size()))}).value;
  }

  Dice& dice_;
  std::vector<Linear> made_;
  double scale_ = 1;
};

void check_random_graphs(bool long_sums, int totals) {
  for (unsigned seed = 0; seed < 100; ++seed) {
    CAPTURE(seed);
    Dice dice(seed);
    RandomGraph random(dice, 1 + dice.below(30), seed % 4);
    for (int steps = 1 + dice.below(80); steps > 0; --steps) {
      random.add_variable(long_sums);
      if (dice.below(2)) random.add_term();
    }
    for (int k = 0; k < totals; ++k) random.add_total();
    if (seed % 3 == 0) random.graph.mark_common(0, (random.graph.latent_size() + 2) / 3);
    REQUIRE(static_cast<int>(fast_density(random.graph)->layout().pattern.totals.size()) == totals);
    check_against_cppad(random.graph, dice);
  }
}

TEST_CASE("random graphs of kernels and shared sums") { check_random_graphs(false, 0); }
TEST_CASE("random graphs with long sums, which may read each other") {
  check_random_graphs(true, 0);
}
TEST_CASE("random graphs with long sums and totals") { check_random_graphs(true, 2); }

TEST_CASE("random graphs that repeat for each of several parts, with a few differences") {
  constexpr int kCommon = 3;
  constexpr int kBlocks = 2;
  for (unsigned seed = 0; seed < 60; ++seed) {
    CAPTURE(seed);
    Dice dice(seed);
    const int parts = 4 + seed % 10;
    RandomGraph random(dice, kCommon + kBlocks * parts, 2);
    Graph& graph = random.graph;
    for (int block = 0; block < kBlocks; ++block)
      graph.mark_by_part(kCommon + block * parts, parts);
    const auto grow = [&](int steps) {
      for (; steps > 0; --steps) {
        random.add_variable(seed % 2);
        if (dice.below(2)) random.add_term();
      }
    };
    std::vector<Linear> all;
    for (int part = 0; part < parts; ++part) {
      std::vector<Linear> own{graph.hyper(0)};
      for (int i = 0; i < kCommon; ++i) own.push_back(graph.latent(i));
      for (int block = 0; block < kBlocks; ++block) {
        own.push_back(graph.latent(kCommon + block * parts + part));
      }
      random.restrict_to(own, seed % 3 == 0 ? 1 : 1 - 0.02 * part);
      dice = Dice(seed);
      grow(15);
      dice = Dice(1000 * seed + part);
      grow(dice.below(3));
      for (const Linear& value : random.restrict_to({}, 1)) all.push_back(value);
    }
    random.restrict_to(all, 1);
    grow(10);
    graph.add<Softplus>({(1.0 / all.size()) * std::accumulate(all.begin(), all.end(), Linear())});
    check_against_cppad(graph, dice);
  }
}

TEST_CASE("like nodes of consecutive parts share a pack") {
  constexpr int kParts = 9;
  Graph graph(kParts, 0);
  graph.mark_by_part(0, kParts);
  std::vector<int> once, twice;
  for (int part = kParts - 1; part >= 0; --part) {
    const Linear value = graph.latent(part);
    once.insert(once.begin(), graph.apply<Exp>({value}).value.terms[0].variable);
    twice.insert(twice.begin(), graph.apply<Exp>({2 * value}).value.terms[0].variable);
  }
  const Pipeline pipeline(graph, kernel_table());
  for (const std::vector<int>& alike : {once, twice}) {
    for (int part = 0; part < kParts - 1; ++part) {
      const int first = pipeline.slots[alike[part - part % kLanes]];
      CHECK(first % kLanes == 0);
      CHECK(pipeline.slots[alike[part]] == first + part % kLanes);
    }
  }
}

TEST_CASE("the bend of a prediction is its gap from the tangent, times the term's curvature") {
  Graph graph(2, 0);
  const Linear prediction = graph.apply<Product>({graph.latent(0), graph.latent(1)}).value;
  graph.add<Square>({prediction - 3}, {/*precision=*/5});
  graph.add<Square>({graph.latent(0)}, {/*precision=*/1});
  const auto density = fast_density(graph);
  const auto evaluator = density->evaluator();
  const Values fixed{2, 1};
  const Values step{0.5, 0.25};
  const Values moved{2.5, 1.25};
  const auto check_gap = [&](double gap) {
    Values pull(2);
    evaluator->bend(moved.data(), pull.data());
    CHECK(largest_error(pull, {fixed[1] * 5 * gap, fixed[0] * 5 * gap}) < kTolerance);
  };
  evaluator->linearise_at(fixed.data(), /*mean_share=*/0);
  check_gap(step[0] * step[1]);

  // Under the covariance d d', the mean of the gap is d[0] d[1].
  const Values spread{0.3, -0.2};
  Values unused(2);
  evaluator->hessian_pullback(fixed.data(), outer_product(density->layout(), spread),
                              unused.data());
  evaluator->linearise_at(fixed.data(), /*mean_share=*/0.5);
  check_gap(step[0] * step[1] - 0.5 * spread[0] * spread[1]);
}

TEST_CASE("hundreds of long sums that reach the same latent values") {
  Dice dice(1);
  RandomGraph random(dice, 14, 1);
  for (int k = 0; k < 20; ++k) random.add_variable(false);
  for (int k = 0; k < 500; ++k) {
    random.graph.add<Softplus>({random.graph.long_sum(random.average(12))});
  }
  check_against_cppad(random.graph, dice);
}

TEST_CASE("a total that meets another latent input is refused") {
  Graph graph(3, 0);
  graph.add<Product>({graph.total(0, 2), graph.latent(2)});
  CHECK_THROWS_AS(fast_density(graph), std::logic_error);
}

TEST_CASE("the graph that docs/architecture.md works through") {
  Graph graph(/*latent_size=*/2, /*hyper_size=*/1);
  const Linear y = graph.apply<Product>({graph.latent(0), graph.latent(1)}).value;
  const Linear tau = graph.apply<Exp>({graph.hyper(0)}).value;
  graph.add<Square>({y - 3}, {/*precision=*/1});
  graph.add<ScaledSquare>({graph.latent(0), tau});

  const auto density = fast_density(graph);
  const auto evaluator = density->evaluator();
  const Values point{2, 1, 0};
  Values gradient(3);
  CHECK(evaluator->gradient(point.data(), gradient.data()) == 2.5);
  CHECK(gradient == Values{1, -2, 2});
  CHECK(dense_hessian(*density, *evaluator, point) == Values{2, 1, 1, 4});
}

}  // namespace
}  // namespace fastnaomi::testing
