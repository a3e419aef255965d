// Counts with covariates, a correlated intercept and slope for each group, and a crossed effect.

#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(count);
  DATA_MATRIX(X);
  DATA_VECTOR(time);
  DATA_FACTOR(group);
  DATA_FACTOR(site);

  PARAMETER_MATRIX(b);  // groups x 2
  PARAMETER_VECTOR(site_effect);
  PARAMETER_VECTOR(beta);
  PARAMETER_VECTOR(log_sd);  // of the intercepts, the slopes and the sites
  PARAMETER(atanh_correlation);

  vector<Type> sd = exp(log_sd);
  Type correlation = tanh(atanh_correlation);
  matrix<Type> covariance(2, 2);
  covariance(0, 0) = sd(0) * sd(0);
  covariance(1, 1) = sd(1) * sd(1);
  covariance(0, 1) = covariance(1, 0) = correlation * sd(0) * sd(1);

  Type nll = -sum(dnorm(site_effect, Type(0), sd(2), true));
  density::MVNORM_t<Type> group_prior(covariance);
  for (int g = 0; g < b.rows(); g++) nll += group_prior(vector<Type>(b.row(g)));

  vector<Type> eta = X * beta;
  for (int i = 0; i < count.size(); i++) {
    eta(i) += b(group(i), 0) + b(group(i), 1) * time(i) + site_effect(site(i));
    nll -= dpois(count(i), exp(eta(i)), true);
  }

  ADREPORT(sd);
  ADREPORT(correlation);
  return nll;
}
