// A population with Ricker dynamics, counted with negative binomial error.

#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(count);
  DATA_SCALAR(first_mean);

  PARAMETER_VECTOR(log_size);
  PARAMETER(log_growth);
  PARAMETER(log_capacity);
  PARAMETER(log_sd);
  PARAMETER(log_dispersion);

  Type growth = exp(log_growth);
  Type sd = exp(log_sd);
  Type nll = -dnorm(log_size(0), first_mean, Type(1), true);
  for (int t = 1; t < log_size.size(); t++) {
    Type crowding = exp(log_size(t - 1) - log_capacity);
    nll -= dnorm(log_size(t), log_size(t - 1) + growth * (Type(1) - crowding), sd, true);
  }

  vector<Type> mean = exp(log_size);
  vector<Type> variance = mean + mean * mean * exp(log_dispersion);
  nll -= sum(dnbinom2(count, mean, variance, true));

  ADREPORT(growth);
  return nll;
}
