// The less common parts of the language, and some small models. `part` chooses among them.

#include <TMB.hpp>

using namespace density;
using namespace Eigen;
using namespace R_inla;

template <class Type>
Type dshifted(Type x, Type mean, Type sd, int give_log) {
  if (sd < 0) error("a negative scale");
  return dnorm(x - 1, mean, sd, give_log);
}
VECTORIZE4_ttti(dshifted)

    template <class Type>
    Type cube(Type x) {
  return x > 100 ? x : x * x * x;
}
VECTORIZE1_t(cube)

    template <class Type>
    vector<Type> twice(vector<Type> x) {
  return x + x;
}
REGISTER_ATOMIC(twice)

template <class Type>
struct matrices_t : vector<matrix<Type>> {
  matrices_t(SEXP list) {
    this->resize(LENGTH(list));
    for (int i = 0; i < LENGTH(list); i++) (*this)(i) = asMatrix<Type>(VECTOR_ELT(list, i));
  }
};

template <class Type>
struct sparse_matrices_t : vector<SparseMatrix<Type>> {
  sparse_matrices_t(SEXP list) {
    (*this).resize(LENGTH(list));
    for (int i = 0; i < LENGTH(list); i++) {
      (*this)(i) = tmbutils::asSparseMatrix<Type>(VECTOR_ELT(list, i));
    }
  }
};

template <class Type>
struct survey_t {
  int year;
  vector<double> weights;
  array<Type> counts;
  vector<float> rough;
  matrices_t<Type> designs;
  survey_t(SEXP list) : designs(getListElement(list, "designs")) {
    year = asVector<int>(getListElement(list, "year"))[0];
    weights = asVector<double>(getListElement(list, "weights"));
    rough = asVector<float>(getListElement(list, "weights"));
    counts = tmbutils::asArray<Type>(getListElement(getListElement(list, "inner"), "counts"));
  }
};

template <class Type>
Type kept_sum(vector<Type> terms, data_indicator<vector<Type>, Type> keep) {
  Type total = 0;
  for (int i = 0; i < terms.size(); i++) {
    total += keep[i] * terms[i] + keep.cdf_lower[i] * log(Type(0));
    total += keep.cdf_upper[i] * log(terms[i] - terms[i]);
  }
  return total;
}

template <class Type>
struct bell {
  Type centre;
  Type operator()(Type x) { return dnorm(x, centre, Type(1)); }
};

#define SHOW(Kind, name, ...) \
  Kind name = __VA_ARGS__;    \
  REPORT(name)

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_STRING(part);
  DATA_VECTOR(y);
  PARAMETER_VECTOR(u);
  PARAMETER(a);
  PARAMETER(b);

  if (part == "names") {
    DATA_FACTOR(group);
    DATA_IVECTOR(gappy);
    DATA_ARRAY(box);
    DATA_SPARSE_MATRIX(Q);
    DATA_STRUCT(survey, survey_t);
    DATA_STRUCT(precisions, sparse_matrices_t);
    DATA_VECTOR_INDICATOR(keep, y);
    DATA_ARRAY_INDICATOR(keep_box, box);
    this->max_parallel_regions = omp_get_max_threads();
    Type total = 0;
    PARALLEL_REGION total += newton::Tag(a);
    PARALLEL_REGION { total += max_parallel_regions * (current_parallel_region < 0); }
    SHOW(Type, parallel, total);
    SHOW(vector<Type>, own,
         dshifted(y, u, exp(a), TRUE) + dshifted(y, u, exp(u), FALSE) + cube(twice(u)));
    SHOW(vector<vector<Type>>, groups, split(u, group));
    SHOW(vector<vector<int>>, labels, split(group, group));
    SHOW(vector<matrix<Type>>, designs, survey.designs);
    SHOW(Type, members,
         survey.year + survey.weights.sum() * survey.counts(1, 0) + precisions(1).sum());
    SHOW(vector<Type>, steps, diff(u));
    SHOW(int, levels, NLEVELS(group));
    SHOW(matrix<Type>, dense_kronecker, tmbutils::kronecker(designs(0), designs(1)));
    SHOW(SparseMatrix<Type>, sparse_kronecker, tmbutils::kronecker(Q, asSparseMatrix(designs(0))));
    vector<int> order(3), flat(2);
    order << 1, 0, 2;
    flat << 6, 4;
    SHOW(array<Type>, permuted, box.perm(order));
    SHOW(array<Type>, rotated, box.rotate(1));
    array<Type> sheet = box;
    sheet.setdim(flat);
    sheet = sheet.transpose();
    sheet.col(2) += Q.row(1) * a;
    REPORT(sheet);
    DATA_ARRAY_INDICATOR(keep_sheet, sheet);
    GMRF_t<Type> field;
    field.setQ(Q);
    SHOW(vector<Type>, variances, field.variance());
    SHOW(Type, copied, CppAD::vector<Type>(u)[2] + (gappy(1) == NA_INTEGER));
    SHOW(Type, kept,
         kept_sum(vector<Type>(u.segment(1, 2)), keep.segment(1, 2)) + keep_box(1, 2, 3));
    MVNORM_t<Type> normal(matrix<Type>(Q), true);
    vector<Type> some = keep;
    some(1) = 0;
    SHOW(Type, marginal, normal(u, some) + 2 * MVNORM(matrix<Type>(Q), false)(u, keep));
    SHOW(Type, sliced, normal(u, keep_sheet.col(1)));
    SHOW(Type, single, survey.rough[0] + (gappy(1) == R_NaInt));
    if (a > 5) Rcout << "a is " << 6 << std::endl;
    SHOW(Type, integral, romberg::integrate(bell<Type>{a}, Type(-1), b));
    SHOW(vector<Type>, quantiles, qnorm(pnorm(u)) + qgamma(pgamma(exp(u), 2.0), 2.0));
    if (a > 5) Rf_warning("a is over %d", 5);
    return own.sum() + kept + marginal + integral + quantiles.sum() + sheet.sum();
  }

  if (part == "ark") {
    PARAMETER_VECTOR(phi);
    return SCALE(ARk(phi), exp(a))(u);
  }

  if (part == "inverse" || part == "definite" || part == "expm") {
    DATA_MATRIX(base);
    DATA_MATRIX(slope);
    DATA_MATRIX(weights);
    matrix<Type> A = base + slope * a;
    A(0, 0) += b + u(0);
    Type log_determinant = 0;
    matrix<Type> result = part == "expm"      ? expm(A)
                          : part == "inverse" ? atomic::matinv(A)
                                              : atomic::matinvpd(A, log_determinant);
    if (part == "definite") log_determinant += 2 * atomic::logdet(A);
    REPORT(result);
    Type total = atomic::matmul(weights, result).trace() + log_determinant;
    ADREPORT(total);
    return total + 5000 * (u * u).sum();
  }

  if (part == "matern") {
    DATA_MATRIX(distances);
    matrix<Type> S(u.size(), u.size());
    for (int i = 0; i < S.size(); i++) S(i) = matern(distances(i), exp(a), exp(b));
    return MVNORM(S)(u) - sum(dnorm(y, u, Type(0.5), true));
  }

  if (part == "spde" || part == "aniso") {
    DATA_INTEGER(flag);
    DATA_INTEGER(normalise);
    PARAMETER(level);
    SparseMatrix<Type> Q;
    if (part == "spde") {
      DATA_STRUCT(spde, spde_t);
      Q = Q_spde(spde, exp(a));
    } else {
      DATA_STRUCT(spde, spde_aniso_t);
      matrix<Type> H(2, 2);
      H << exp(b), b, b, (1 + b * b) / exp(b);
      Q = Q_spde(spde, exp(a), H);
    }
    REPORT(Q);
    Type nll = SCALE(GMRF(Q, normalise != 0), exp(b))(u);
    if (flag == 0) return nll;
    return nll - sum(dnorm(y, level + u, Type(0.5), true)) - dnorm(level, Type(0), Type(1), true);
  }

  if (part == "flag") {
    DATA_INTEGER(flag);
    DATA_SPARSE_MATRIX(I);
    SparseMatrix<Type> Q = exp(a) * I;
    Type f = GMRF(Q, false)(u);
    if (flag == 0) return f;
    return f - sum(dnorm(y, u, Type(1), true));
  }

  if (part == "branch") {
    Type v = a;
    if (v < 0) v = -2 * v;
    Type side = b < 0 ? -3 * b : b;
    ADREPORT(side);
    return (v - 1) * (v - 1) + (a + 3) * (a + 3) + (b + 1) * (b + 1);
  }

  if (part == "counts") {
    DATA_VECTOR(x);
    DATA_FACTOR(group);
    Type nll = -sum(dnorm(u, Type(0), Type(1), true));
    for (int i = 0; i < y.size(); i++) {
      Type mean = exp(a * x(i) + u(group(i)) + 0.3 * u(0));
      nll -= dnbinom2(y(i), mean, mean * (1 + exp(b)), true) + 0.1 * qnorm(invlogit(log(mean)));
    }
    return nll;
  }

  if (part == "rows" || part == "no rows") {
    DATA_VECTOR(x);
    DATA_VECTOR(power);
    Type nll = 0;
    for (int i = 0; i < y.size(); i++) {
      Type mean = exp(u(i) + a * x(i));
      nll -= dnbinom2(y(i), mean, mean + mean * mean * exp(b), true);
      nll -= dnorm(u(i), u((i + 1) % y.size()), exp(b * x(i)), true) + lgamma(y(i) + exp(a * x(i)));
      nll +=
          pow(u(i), power(i)) + CppAD::CondExpLe(a, x(i), a, b) * CppAD::CondExpEq(x(i), a, a, b);
      nll += CppAD::CondExpLt(a, x(i), a, b);
    }
    // The search for rows does not look inside a choice.
    return part == "rows" ? nll : CppAD::CondExpLt(a, Type(1e9), nll, Type(0));
  }

  if (part == "regression") {
    DATA_VECTOR(x);
    return -sum(dnorm(y, u(0) + a * x, exp(b), true));
  }

  if (part == "outside") return rnorm(a, b);

  SIMULATE {
    DATA_SPARSE_MATRIX(Q);
    const int n = y.size();
    const Type p = 0.3;
    double plain = rnbinom(3.0, 0.5);
    REPORT(plain);
    SHOW(vector<Type>, normal, rnorm(y + a, b));
#define DRAW(generator, ...) SHOW(vector<Type>, generator##_draws, generator(n, __VA_ARGS__))
    DRAW(rbeta, a, b);
    DRAW(rbinom, Type(9), p);
    DRAW(rcompois, a, b);
    DRAW(rcompois2, a, b);
    DRAW(rexp, a);
    DRAW(rf, a, b);
    DRAW(rgamma, a, b);
    DRAW(rlogis, a, b);
    DRAW(rnbinom, a, p);
    DRAW(rnbinom2, a, a + b);
    DRAW(rpois, a);
    DRAW(rt, a);
    DRAW(rtweedie, a, b, 1 + p);
    DRAW(runif, b, a);
    DRAW(rweibull, a, b);
    vector<Type> phi(2);
    phi << 0.5, -0.3;
    array<Type> separable(4, 2, n);
    matrix<Type> squared(4, n), lagged(4, n), dense(4, n);
    auto sheets = SEPARABLE(AR1(p), SCALE(GMRF(Q), b));
    GMRF_t<Type> second_order(Q, 2);
    MVNORM_t<Type> multivariate(matrix<Type>(Q), false);
    for (int i = 0; i < n; i++) {
      sheets.simulate(separable.col(i));
      ARk(phi).simulate(lagged.col(i));
      squared.col(i) = second_order.simulate();
      dense.col(i) = multivariate.simulate();
    }
    REPORT(separable);
    REPORT(squared);
    REPORT(lagged);
    REPORT(dense);
  }
  SHOW(int, simulated, this->do_simulate);
  return a * a + b * b;
}
