// Normal observations around a regression and a normal effect for each group. The Laplace
// approximation of this model is exact.

#include <TMB.hpp>

#include "parts/normal.hpp"

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(y);
  DATA_MATRIX(X);
  DATA_FACTOR(group);
  PARAMETER_VECTOR(beta);
  PARAMETER_VECTOR(u);
  PARAMETER(log_sd_u);
  PARAMETER(log_sd_y);

  vector<Type> mean = X * beta + u(group);
  vector<Type> level = exp(beta(0) + u);
  Type ratio = exp(log_sd_u - log_sd_y);
  REPORT(mean);
  ADREPORT(level);
  ADREPORT(ratio);
  return centred_normal(u, log_sd_u) - sum(dnorm(y, mean, exp(log_sd_y), true));
}
