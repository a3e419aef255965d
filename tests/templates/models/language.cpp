// Reports one of nearly everything in the subset. `part` chooses what else it does.

#include <TMB.hpp>

template <class Type>
Type sum_of_squares(vector<Type> x) {
  return (x * x).sum();
}

template <class Type>
Type objective_function<Type>::operator()() {
  using namespace density;

  DATA_STRING(part);
  DATA_INTEGER(index);
  DATA_SCALAR(offset);
  DATA_VECTOR(counts);
  DATA_VECTOR(gappy);
  DATA_IVECTOR(picks);
  DATA_FACTOR(level);
  DATA_MATRIX(M);
  DATA_IMATRIX(table);
  DATA_ARRAY(cube);
  DATA_IARRAY(flags);
  DATA_SPARSE_MATRIX(S);
  DATA_SPARSE_MATRIX(Q);

  PARAMETER_VECTOR(v);  // 4
  PARAMETER_MATRIX(B);  // 3 x 2
  PARAMETER_ARRAY(U);   // 2 x 3 x 4
  PARAMETER(a);
  PARAMETER(b);

  parallel_accumulator<Type> total(this);
#define SHOW(Kind, name, value) \
  Kind name = value;            \
  REPORT(name);                 \
  total += tally(name)
  struct {
    Type operator()(Type x) { return x; }
    Type operator()(vector<Type> x) { return sum(x); }
    Type operator()(matrix<Type> x) { return x.sum(); }
    Type operator()(array<Type> x) { return x.sum(); }
  } tally;

  // Containers
  SHOW(vector<Type>, arithmetic, (v * counts - a) / (Type(2) + exp(-v)) + offset);
  SHOW(vector<Type>, picked, v(picks) + counts(level));
  SHOW(vector<Type>, parts, v.head(2) * v.tail(2) + exp(v.segment(1, 2)));
  SHOW(vector<Type>, dense_product, M * v);
  SHOW(vector<Type>, sparse_product, S * v);
  SHOW(matrix<Type>, products, M.transpose() * B + a * (S.transpose() * B));
  SHOW(matrix<Type>, by_element, (B.array() * B.array().exp()).matrix());
  SHOW(vector<Type>, row_sums, B.rowwise().sum());
  SHOW(vector<Type>, second_row, B.row(1));
  SHOW(array<Type>, mixed, cube * U + a);
  SHOW(array<Type>, turned, U.transpose());
  SHOW(matrix<Type>, face, U.col(2).matrix());
  SHOW(Type, entries, U(1, 2, 3) * B(2, 1) * Type(table(1, 0) + flags(0, 1, 1)));
  SHOW(Type, extremes, max(v) - min(v) + sum_of_squares(v));
  SHOW(Type, branch, CppAD::CondExpGt(a, Type(0), sqrt(a), a * a));

  array<Type> edited = U;
  edited.col(0) = U.col(1) * U.col(3);
  edited(0, 0, 1) += b;
  REPORT(edited);
  vector<Type> filled(3);
  filled << a, b, offset;
  filled *= Type(2);
  filled += M * v;
  REPORT(filled);
  Type present = 0;
  for (int i = 0; i < gappy.size(); i++) {
    if (!R_IsNA(asDouble(gappy(i)))) present += gappy(i);
  }
  if (isDouble<Type>::value) REPORT(present);

  // Functions and densities
  vector<Type> positive = exp(v), share = invlogit(v), size = counts + Type(3);
  vector<Type> variance = positive + exp(b);
  Type shape = exp(a), scale = exp(b), zero_share = invlogit(b);
  SHOW(vector<Type>, functions,
       lgamma(positive) + logit(share) * sqrt(positive) + pow(positive, b));
  SHOW(Type, log_space, logspace_add(a, b) * logspace_sub(a + Type(9), b) + lfactorial(shape));
  SHOW(vector<Type>, normal_cdf, pnorm(v, a, scale));
  SHOW(vector<Type>, unlogged, dnorm(v, a, scale));
  SHOW(vector<Type>, normal, dnorm(counts, v, positive, true));
  SHOW(vector<Type>, poisson, dpois(counts, positive, true));
  SHOW(vector<Type>, binomial, dbinom(counts, size, share, true));
  SHOW(vector<Type>, binomial_robust, dbinom_robust(counts, size, v, true));
  SHOW(vector<Type>, nbinom, dnbinom(counts, shape, share, true));
  SHOW(vector<Type>, nbinom2, dnbinom2(counts, positive, variance, true));
  SHOW(vector<Type>, nbinom_robust, dnbinom_robust(counts, v, b, true));
  SHOW(vector<Type>, zipois, dzipois(counts, positive, zero_share, true));
  SHOW(Type, zinbinom, dzinbinom(counts(0), shape, share(0), zero_share, true));
  SHOW(Type, zinbinom2, dzinbinom2(counts(1), positive(1), variance(1), zero_share, true));
  SHOW(vector<Type>, gamma, dgamma(positive, shape, scale, true));
  SHOW(vector<Type>, log_gamma, dlgamma(v, shape, scale, true));
  SHOW(vector<Type>, beta, dbeta(share, shape, scale, true));
  SHOW(vector<Type>, exponential, dexp(positive, shape, true));
  SHOW(vector<Type>, weibull, dweibull(positive, shape, scale, true));
  SHOW(vector<Type>, logistic, dlogis(v, a, scale, true));
  SHOW(vector<Type>, student, dt(v, shape, true));
  SHOW(vector<Type>, fisher, df(positive, shape, scale, true));
  SHOW(vector<Type>, skew_normal, dsn(v, a, true));
  SHOW(Type, multinomial, dmultinom(counts, vector<Type>(share / share.sum()), true));

  // Gaussian fields
  Type phi = tanh(a);
  matrix<Type> Sigma = B * B.transpose();
  Sigma.diagonal().array() += scale;
  vector<Type> three = v.head(3), pair_scales = positive.head(2), one = v.head(1);
  Eigen::SparseMatrix<Type> K = Q * shape + Q * Q;
  array<Type> sheet(3, 4);
  for (int i = 0; i < 12; i++) sheet(i) = U(i);
  SHOW(Type, ar1, AR1(phi)(v));
  SHOW(Type, scaled_ar1, SCALE(AR1(phi), scale)(v));
  SHOW(Type, mvnorm, MVNORM(Sigma)(three));
  SHOW(vector<Type>, solved, Sigma.llt().solve(three.matrix()));
  SHOW(Type, gmrf, GMRF(K)(v));
  SHOW(Type, gmrf_squared, GMRF(K, 2)(v));
  SHOW(Type, gmrf_kernel, GMRF(K, false)(v));
  SHOW(Type, vector_ar1, AR1(phi, MVNORM(Sigma))(sheet));
  SHOW(Type, separable, SEPARABLE(GMRF(K), SCALE(AR1(phi), scale))(sheet));
  SHOW(Type, three_way,
       SEPARABLE(AR1(phi),
                 SEPARABLE(MVNORM(Sigma), VECSCALE(UNSTRUCTURED_CORR(one), pair_scales)))(U));
  SHOW(matrix<Type>, correlation, UNSTRUCTURED_CORR(vector<Type>(U.vec().head(6))).cov());

  if (part == "determinant") ADREPORT(gmrf);
  ADREPORT(ar1);

  SIMULATE {
    counts = rpois(positive);
    REPORT(counts);
  }

  // Mistakes
  if (part == "vector") total += v(index);
  if (part == "brackets") total += counts[index];
  if (part == "matrix") total += M(0, index);
  if (part == "row") total += M.row(index).sum();
  if (part == "array") total += cube(0, 0, index);
  if (part == "rank") total += cube(0, 0);
  if (part == "slice") total += cube.col(index).sum();
  if (part == "segment") total += v.segment(index, 2).sum();
  if (part == "block") total += M.block(index, 0, 2, 2).sum();
  if (part == "comma") filled << a, b;
  if (part == "size") total += vector<Type>(index).sum();
  if (part == "field") total += GMRF(Q)(three);
  if (part == "error") error("no model number %d", index);
  return total;
}
