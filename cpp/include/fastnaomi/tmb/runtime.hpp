// The part of a template's library that is the same for every template, so is compiled only once:
// it feeds the template, records it, and offers the results to Python through a C interface.
#include <cstdio>
#include <exception>
#include <memory>
#include <mutex>
#include <set>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "fastnaomi/ad/tape_density.hpp"
#include "fastnaomi/tmb/items.hpp"

namespace fastnaomi::tmb {

// fastnaomi/templates/_library.py mirrors these two.
struct Call {
  const Item* items;
  std::int64_t item_count;
  const double* point;
  std::int64_t point_size, latent_size;
  char error[4096];
};

struct Output {
  const char* name;
  std::int64_t rank;
  const std::int64_t* shape;
  const double* values;
};

// What REPORT or ADREPORT gave at one point.
struct Reports {
  struct Entry {
    std::string name;
    Shape shape;
    std::size_t first;
  };

  std::vector<Entry> entries;
  std::vector<double> values, point;
  std::unique_ptr<tape::Machine> machine;  // for ADREPORT's derivatives
};

bool reporting = false;

namespace {

enum class Goal { kDensity, kReport, kAdReport };

// One run of the template. The macros reach it through `current`.
struct Run {
  Run(const Call& call, Goal goal) : call(call), goal(goal) {
    current = this;
    reporting = goal == Goal::kReport;
    point.assign(call.point, call.point + call.point_size);
    if (!reporting) CppAD::Independent(point, 0, false);
  }

  ~Run() {
    Real::abort_recording();
    current = nullptr;
  }

  const Item* find(std::string_view name, bool parameter) const {
    for (const Item* item = call.items; item < call.items + call.item_count; ++item) {
      if (item->name == name && (item->kind == Item::kParameter) == parameter) return item;
    }
    return nullptr;
  }

  Real evaluate() {
    const Real result = run_template();
    if (!deferred_error.empty()) fail(deferred_error);
    for (const Item* item = call.items; item < call.items + call.item_count; ++item) {
      if (item->kind == Item::kParameter && declared.count(item) == 0) {
        fail("the template declares no parameter '" + std::string(item->name) + "'");
      }
    }
    return result;
  }

  static inline Run* current = nullptr;

  const Call& call;
  const Goal goal;
  std::vector<Real> point, outputs;
  std::vector<Reports::Entry> entries;
  std::set<const Item*> declared;
  std::string deferred_error;
};

// The one place where exceptions become messages. CppAD's state allows one run at a time.
template <class Work>
auto guarded(Call& call, Work work) noexcept -> decltype(work()) {
  static std::mutex mutex;
  const std::lock_guard<std::mutex> lock(mutex);
  const auto say = [&](const char* text) {
    std::snprintf(call.error, sizeof call.error, "%s", text);
  };
  try {
    const tape::ThrowOnError errors;
    return work();
  } catch (const std::bad_alloc&) {
    say("the template needs more memory than there is");
  } catch (const std::exception& error) {
    say(error.what());
  } catch (...) {
    say("the template threw something that is not a std::exception");
  }
  return nullptr;
}

SparseDensity* record_density(const Call& call) {
  CppAD::ADFun<double> f;
  {
    Run run(call, Goal::kDensity);
    f.Dependent(run.point, std::vector<Real>{run.evaluate()});
  }
  const std::vector<double> point(call.point, call.point + call.point_size);
  return make_tape_density(f, static_cast<std::size_t>(call.latent_size), point).release();
}

Reports* collect_reports(const Call& call, Goal goal) {
  auto reports = std::make_unique<Reports>();
  Run run(call, goal);
  run.evaluate();
  reports->entries = run.entries;
  reports->point.assign(call.point, call.point + call.point_size);
  for (const Real& x : run.outputs) reports->values.push_back(CppAD::Value(CppAD::Var2Par(x)));
  if (goal == Goal::kAdReport && !run.outputs.empty()) {
    CppAD::ADFun<double> f;
    f.Dependent(run.point, run.outputs);
    tape::Graph graph(0, f.Domain());
    const std::vector<tape::Node> results = tape::Importer::run(f, graph);
    reports->machine = std::make_unique<tape::Machine>(
        std::make_shared<const tape::Program>(tape::Scheduler::run(graph, {results})));
  }
  return reports.release();
}

}  // namespace

void fail(const std::string& message) { throw std::invalid_argument(message); }

void fail_in_eigen(const char* condition) {
  const std::string message =
      std::string("sizes do not match, or an index is out of range, in an Eigen expression: ") +
      condition;
  // Eigen checks in a destructor that `v << a, b` has filled v.
  const bool in_destructor = message.find("Too few coefficients") != std::string::npos;
  if (!in_destructor && std::uncaught_exceptions() == 0) fail(message);
  if (Run::current) Run::current->deferred_error = message;
}

Input read_input(const char* name, const char* macro, Source source, Form form) {
  Run& run = *Run::current;
  const bool parameter = source == Source::kParameter;
  const std::string declaration = std::string(macro) + "(" + name + ")";
  const Item* item = run.find(name, parameter);
  if (!item) {
    fail(declaration + " needs '" + name + "', which is not in the " +
         (parameter ? "parameters" : "data"));
  }
  check_form(*item, form, declaration);
  if (source == Source::kIntegers || source == Source::kFactor) {
    check_integers(*item, source == Source::kFactor, declaration);
  }
  run.declared.insert(item);
  Input input{item->sizes(), {item->values, item->values + item->size}, item->rows, item->columns};
  for (std::size_t i = 0; parameter && i < input.values.size(); ++i) {
    if (item->places[i] >= 0)
      input.values[i] = run.point[static_cast<std::size_t>(item->places[i])];
  }
  return input;
}

bool wants_output(bool differentiable) {
  return Run::current->goal == (differentiable ? Goal::kAdReport : Goal::kReport);
}

void write_output(const char* name, Shape shape, std::vector<Real> values) {
  Run& run = *Run::current;
  run.entries.push_back({name, std::move(shape), run.outputs.size()});
  run.outputs.insert(run.outputs.end(), values.begin(), values.end());
}

#pragma GCC visibility push(default)
extern "C" {

// These two return null on failure, with the reason in call->error. The caller owns the result.
SparseDensity* fastnaomi_density(Call* call) {
  return guarded(*call, [&] { return record_density(*call); });
}

Reports* fastnaomi_reports(Call* call, int differentiable) {
  const Goal goal = differentiable ? Goal::kAdReport : Goal::kReport;
  return guarded(*call, [&] { return collect_reports(*call, goal); });
}

// Returns 0 past the last output.
int fastnaomi_output(const Reports* reports, std::size_t index, Output* out) {
  if (index >= reports->entries.size()) return 0;
  const Reports::Entry& entry = reports->entries[index];
  *out = {entry.name.c_str(), static_cast<std::int64_t>(entry.shape.size()), entry.shape.data(),
          reports->values.data() + entry.first};
  return 1;
}

// The gradients of `count` ADREPORT values from `first` on, one after another.
void fastnaomi_gradients(Reports* reports, std::size_t first, std::size_t count, double* out) {
  const double one = 1;
  for (std::size_t i = 0; i < count; ++i) {
    reports->machine->pull_back(reports->point.data(), 0, first + i, 1, &one,
                                out + i * reports->point.size());
  }
}

void fastnaomi_free_reports(Reports* reports) { delete reports; }
}
#pragma GCC visibility pop

}  // namespace fastnaomi::tmb
