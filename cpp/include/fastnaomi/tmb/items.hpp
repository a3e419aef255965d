// The data and parameters as Python passes them, and their checks against the declarations.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <sstream>
#include <string>

#include "fastnaomi/tmb/session.hpp"

namespace fastnaomi::tmb {

// fastnaomi/templates/_library.py mirrors this layout.
struct Item {
  enum Kind : std::int64_t { kDense, kSparse, kText, kParameter };

  const char* name;
  Kind kind;
  std::int64_t rank;
  const std::int64_t* shape;
  std::int64_t size;
  const double* values;
  const std::int64_t* rows;
  const std::int64_t* columns;
  const std::int64_t* places;  // of a parameter's values in (x, theta); -1 where they are fixed

  Shape sizes() const { return Shape(shape, shape + rank); }
};

inline std::string describe(const Item& item) {
  if (item.kind == Item::kText) return "a string";
  if (item.rank == 0) return "a single number";
  std::string text = item.kind == Item::kSparse ? "a sparse matrix of size " : "an array of size ";
  for (std::int64_t i = 0; i < item.rank; ++i) {
    text += (i ? " x " : "") + std::to_string(item.shape[i]);
  }
  return text;
}

// `declaration` is the macro as the template wrote it.
inline void check_form(const Item& item, Form form, const std::string& declaration) {
  const auto need = [&](bool met, const char* what) {
    if (met) return;
    fail(declaration + " needs " + what + ", but '" + item.name + "' is " + describe(item));
  };
  const bool dense = item.kind == Item::kDense || item.kind == Item::kParameter;
  const auto long_sides = std::count_if(item.shape, item.shape + item.rank,
                                        [](std::int64_t size) { return size != 1; });
  switch (form) {
    case Form::kScalar:
      return need(dense && item.size == 1, "a single number");
    case Form::kVector:
      return need(dense && long_sides <= 1, "a vector");
    case Form::kMatrix:
      return need(dense && item.rank == 2, "a dense matrix");
    case Form::kArray:
      return need(dense && item.rank > 0, "a dense array");
    case Form::kSparse:
      return need(item.kind == Item::kSparse, "a scipy.sparse matrix");
    case Form::kText:
      return need(item.kind == Item::kText, "a string");
  }
}

inline void check_integers(const Item& item, bool factor, const std::string& declaration) {
  constexpr double kLargest = std::numeric_limits<int>::max();
  for (std::int64_t i = 0; i < item.size; ++i) {
    const double value = item.values[i];
    if (value == std::floor(value) && value <= kLargest && value >= (factor ? 0 : -kLargest)) {
      continue;
    }
    std::ostringstream text;
    text.precision(15);
    text << declaration << " needs " << (factor ? "levels that count from 0" : "32-bit integers")
         << ", but '" << item.name << "' has " << value;
    if (item.rank > 0) text << " at position " << i;
    fail(text.str());
  }
}

}  // namespace fastnaomi::tmb
