// The few names of R's C interface that templates commonly use. R's NA is NaN here.
#pragma once

#include <cmath>
#include <cstdarg>
#include <cstdio>
#include <iostream>

#include "fastnaomi/tmb/session.hpp"

inline constexpr double R_PosInf = INFINITY, R_NegInf = -INFINITY, R_NaN = NAN, NA_REAL = NAN;

inline bool R_IsNA(double x) { return std::isnan(x); }
inline bool R_IsNaN(double x) { return std::isnan(x); }
inline bool R_finite(double x) { return std::isfinite(x); }
#define R_FINITE(x) R_finite(x)
#define ISNA(x) R_IsNA(x)
#define ISNAN(x) R_IsNaN(x)

#define Rprintf std::printf

[[noreturn]] inline void Rf_error(const char* format, ...) {
  char message[2048];
  va_list arguments;
  va_start(arguments, format);
  std::vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);
  fastnaomi::tmb::fail(message);
}

template <class... A>
[[noreturn]] void error(const char* format, A... arguments) {
  Rf_error(format, arguments...);
}
