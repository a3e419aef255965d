// Binomial counts over a Matern-like field on a lattice, whose precision is (kappa^2 I + G)^2.

#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  using namespace density;

  DATA_VECTOR(positive);
  DATA_VECTOR(tested);
  DATA_MATRIX(X);
  DATA_SPARSE_MATRIX(A);  // observations x nodes
  DATA_SPARSE_MATRIX(G0);
  DATA_SPARSE_MATRIX(G1);
  DATA_SPARSE_MATRIX(G2);

  PARAMETER_VECTOR(field);
  PARAMETER_VECTOR(beta);
  PARAMETER(log_kappa);
  PARAMETER(log_scale);

  Type kappa2 = exp(Type(2) * log_kappa);
  Eigen::SparseMatrix<Type> Q = kappa2 * kappa2 * G0 + Type(2) * kappa2 * G1 + G2;
  Type nll = SCALE(GMRF(Q), exp(log_scale))(field);

  vector<Type> eta = X * beta + A * field;
  vector<Type> p = invlogit(eta);
  nll -= sum(dbinom(positive, tested, p, true));

  Type range = sqrt(Type(8) / kappa2);
  ADREPORT(range);
  return nll;
}
