// CppAD, with all our patches and an addition. Whatever records a tape includes this header instead
// of CppAD's own. cmake/Headers.cmake bounds the versions that the patches are known to fit.
#pragma once

#include <cppad/cppad.hpp>
#include <string>

#include "fastnaomi/tape/special.hpp"

// CppAD's headers call two functions of libcppad_lib. One fills the tables that print a graph, and
// the other names a file in which a debug build dumps a NaN. Neither service is used here.
namespace CppAD::local {
namespace graph {
inline void set_operator_info() {}
}  // namespace graph
inline std::string temp_file() { return ""; }
}  // namespace CppAD::local

namespace CppAD {

// When both sides of its comparison are constants, CppAD 20250000.2 gives a conditional expression
// the chosen branch's value but not its derivatives. This overload outranks that template.
inline AD<double> CondExpOp(CompareOp comparison, const AD<double>& left, const AD<double>& right,
                            const AD<double>& if_true, const AD<double>& if_false) {
  if (Constant(left) && Constant(right)) {
    return CondExpOp(comparison, Value(left), Value(right), 1.0, 0.0) == 1.0 ? if_true : if_false;
  }
  return CondExpOp<double>(comparison, left, right, if_true, if_false);
}

}  // namespace CppAD

namespace fastnaomi::tape {

// log Gamma as a single operation, which is several times cheaper than fastnaomi::lgamma. It is
// only for tapes that go to make_tape_density: CppAD's own passes take it for a step function.
inline CppAD::AD<double> marked_log_gamma(const CppAD::AD<double>& x) {
  // CPPAD_DISCRETE_FUNCTION would also define a variable in every file that includes this one.
  static CppAD::discrete<double> mark("marked_log_gamma", lgamma<double>);
  return mark.ad(x);
}

}  // namespace fastnaomi::tape
