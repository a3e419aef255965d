// The simplified Naomi model as a TMB template: the baseline of the benchmarks.
//
// A cell is a district, a sex and an age group. Z_* and X_* map effects to cells, and A_* sum cells
// to districts or observations. A block that the data cannot inform has length 0, and its matrix
// has no columns. naomi_template.py builds the data and the parameters.

#include <TMB.hpp>

// Each prior returns a log density. Those of hyperparameters include the Jacobian.

template <class Type>
Type half_normal_on_log(Type log_sigma, Type scale) {
  return log_sigma + dnorm(exp(log_sigma), Type(0), scale, true);
}

template <class Type>
Type normal_prior(vector<Type> u, Type sigma) {
  if (u.size() == 0) return Type(0);
  return sum(dnorm(u, Type(0), sigma, true));
}

template <class Type>
Type iid_prior(vector<Type> u, Type log_sigma, Type scale) {
  return half_normal_on_log(log_sigma, scale) + normal_prior(u, exp(log_sigma));
}

template <class Type>
Type ar1_prior(vector<Type> u, Type logit_phi, Type log_sigma, Type phi_scale, Type scale) {
  Type result = half_normal_on_log(log_sigma, scale) + dnorm(logit_phi, Type(0), phi_scale, true);
  if (u.size() == 0) return result;
  Type phi = Type(2) * invlogit(logit_phi) - Type(1);
  return result - density::SCALE(density::AR1(phi), exp(log_sigma))(u);
}

// The ICAR kernel with unit scale, and a soft constraint that the values sum to zero.
template <class Type>
Type unit_icar(vector<Type> u, Eigen::SparseMatrix<Type> R, Type sum_sd) {
  vector<Type> Ru = R * u;
  return -Type(0.5) * (u * Ru).sum() + dnorm(u.sum(), Type(0), sum_sd, true);
}

template <class Type>
Type icar_prior(vector<Type> u, Type log_sigma, Type scale, Eigen::SparseMatrix<Type> R, int rank,
                Type sum_sd) {
  Type result = half_normal_on_log(log_sigma, scale);
  if (u.size() == 0) return result;
  vector<Type> standard = u / exp(log_sigma);
  return result + unit_icar(standard, R, sum_sd) - Type(rank + 1) * log_sigma;
}

// u is the whole effect and us its spatial part; phi has a Beta(1/2, 1/2) prior.
template <class Type>
Type bym2_prior(vector<Type> u, vector<Type> us, Type logit_phi, Type log_sigma, Type scale,
                Eigen::SparseMatrix<Type> R, Type sum_sd) {
  Type phi = invlogit(logit_phi);
  Type sigma = exp(log_sigma);
  Type result = half_normal_on_log(log_sigma, scale) + Type(0.5) * log(phi * (Type(1) - phi)) -
                Type(log(M_PI));
  if (u.size() == 0) return result;
  vector<Type> unstructured = u - us * (sigma * sqrt(phi));
  return result + normal_prior(unstructured, sigma * sqrt(Type(1) - phi)) +
         unit_icar(us, R, sum_sd) + Type(0.5 * u.size() * log(2 * M_PI));
}

// The binomial log likelihood of y in m, both real.
template <class Type>
Type binomial_rows(vector<Type> y, vector<Type> m, vector<Type> p) {
  if (y.size() == 0) return Type(0);
  return sum(dbinom(y, m, p, true));
}

template <class Type>
Type objective_function<Type>::operator()() {
  // Cells
  DATA_VECTOR(population);
  DATA_VECTOR(logit_rho_offset);
  DATA_VECTOR(logit_alpha_offset);
  DATA_VECTOR(log_lambda_offset);
  DATA_VECTOR(paed_rho_ratio);
  DATA_VECTOR(paed_lambda_ratio);
  DATA_VECTOR(log_asfr_offset);
  DATA_VECTOR(logit_anc_rho_offset);
  DATA_VECTOR(logit_anc_alpha_offset);
  DATA_IVECTOR(tied_children);  // cells whose prevalence follows that of women

  // Effects to cells
  DATA_SPARSE_MATRIX(X_rho);
  DATA_SPARSE_MATRIX(X_alpha);
  DATA_SPARSE_MATRIX(X_lambda);
  DATA_SPARSE_MATRIX(Z_x);
  DATA_SPARSE_MATRIX(Z_rho_xs);
  DATA_SPARSE_MATRIX(Z_rho_a);
  DATA_SPARSE_MATRIX(Z_rho_as);
  DATA_SPARSE_MATRIX(Z_rho_xa);
  DATA_SPARSE_MATRIX(Z_alpha_xs);
  DATA_SPARSE_MATRIX(Z_alpha_a);
  DATA_SPARSE_MATRIX(Z_alpha_as);
  DATA_SPARSE_MATRIX(Z_alpha_xa);
  DATA_SPARSE_MATRIX(Z_lambda_x);

  // Districts
  DATA_SPARSE_MATRIX(A_adults);  // ages 15-49
  DATA_SPARSE_MATRIX(A_women);   // women 15-49
  DATA_SPARSE_MATRIX(R);         // the scaled ICAR structure
  DATA_INTEGER(R_rank);

  // Attendance. A pair is a home district and one attended; a term is a pair and a cell of its
  // home.
  DATA_VECTOR(pair_offset);
  DATA_SPARSE_MATRIX(Z_pair_gamma);
  DATA_SPARSE_MATRIX(Z_pair_home);
  DATA_SPARSE_MATRIX(A_home_pairs);
  DATA_SPARSE_MATRIX(Z_term_pair);
  DATA_SPARSE_MATRIX(Z_term_cell);

  // Observations
  DATA_SPARSE_MATRIX(A_prevalence);
  DATA_VECTOR(y_prevalence);
  DATA_VECTOR(m_prevalence);
  DATA_SPARSE_MATRIX(A_art_coverage);
  DATA_VECTOR(y_art_coverage);
  DATA_VECTOR(m_art_coverage);
  DATA_SPARSE_MATRIX(A_recent_infected);
  DATA_VECTOR(y_recent_infected);
  DATA_VECTOR(m_recent_infected);
  DATA_SPARSE_MATRIX(A_anc_prevalence);
  DATA_VECTOR(y_anc_prevalence);
  DATA_VECTOR(m_anc_prevalence);
  DATA_SPARSE_MATRIX(A_anc_art_coverage);
  DATA_VECTOR(y_anc_art_coverage);
  DATA_VECTOR(m_anc_art_coverage);
  DATA_SPARSE_MATRIX(A_art_number);  // sums terms, not cells
  DATA_VECTOR(y_art_number);

  // Constants, and the scale of each parameter's prior
  DATA_SCALAR(omega);
  DATA_SCALAR(omega_t_mean);
  DATA_SCALAR(omega_t_sd);
  DATA_SCALAR(beta_t_mean);
  DATA_SCALAR(beta_t_sd);
  DATA_SCALAR(sum_sd);
  DATA_SCALAR(s_beta_rho);
  DATA_SCALAR(s_beta_alpha);
  DATA_SCALAR(s_beta_lambda);
  DATA_SCALAR(s_beta_anc_rho);
  DATA_SCALAR(s_beta_anc_alpha);
  DATA_SCALAR(s_logit_phi_rho_a);
  DATA_SCALAR(s_logit_phi_rho_as);
  DATA_SCALAR(s_logit_phi_alpha_a);
  DATA_SCALAR(s_logit_phi_alpha_as);
  DATA_SCALAR(s_log_sigma_rho_x);
  DATA_SCALAR(s_log_sigma_rho_xs);
  DATA_SCALAR(s_log_sigma_rho_a);
  DATA_SCALAR(s_log_sigma_rho_as);
  DATA_SCALAR(s_log_sigma_rho_xa);
  DATA_SCALAR(s_log_sigma_alpha_x);
  DATA_SCALAR(s_log_sigma_alpha_xs);
  DATA_SCALAR(s_log_sigma_alpha_a);
  DATA_SCALAR(s_log_sigma_alpha_as);
  DATA_SCALAR(s_log_sigma_alpha_xa);
  DATA_SCALAR(s_log_sigma_lambda_x);
  DATA_SCALAR(s_log_sigma_ancrho_x);
  DATA_SCALAR(s_log_sigma_ancalpha_x);
  DATA_SCALAR(s_log_sigma_or_gamma);

  // The latent field
  PARAMETER_VECTOR(beta_rho);
  PARAMETER_VECTOR(beta_alpha);
  PARAMETER_VECTOR(beta_lambda);
  PARAMETER_VECTOR(beta_anc_rho);
  PARAMETER_VECTOR(beta_anc_alpha);
  PARAMETER_VECTOR(u_rho_x);
  PARAMETER_VECTOR(us_rho_x);
  PARAMETER_VECTOR(u_rho_xs);
  PARAMETER_VECTOR(us_rho_xs);
  PARAMETER_VECTOR(u_rho_a);
  PARAMETER_VECTOR(u_rho_as);
  PARAMETER_VECTOR(u_rho_xa);
  PARAMETER_VECTOR(u_alpha_x);
  PARAMETER_VECTOR(us_alpha_x);
  PARAMETER_VECTOR(u_alpha_xs);
  PARAMETER_VECTOR(us_alpha_xs);
  PARAMETER_VECTOR(u_alpha_a);
  PARAMETER_VECTOR(u_alpha_as);
  PARAMETER_VECTOR(u_alpha_xa);
  PARAMETER_VECTOR(ui_lambda_x);
  PARAMETER_VECTOR(ui_anc_rho_x);
  PARAMETER_VECTOR(ui_anc_alpha_x);
  PARAMETER_VECTOR(log_or_gamma);

  // Hyperparameters
  PARAMETER(logit_phi_rho_x);
  PARAMETER(log_sigma_rho_x);
  PARAMETER(logit_phi_rho_xs);
  PARAMETER(log_sigma_rho_xs);
  PARAMETER(logit_phi_rho_a);
  PARAMETER(log_sigma_rho_a);
  PARAMETER(logit_phi_rho_as);
  PARAMETER(log_sigma_rho_as);
  PARAMETER(log_sigma_rho_xa);
  PARAMETER(logit_phi_alpha_x);
  PARAMETER(log_sigma_alpha_x);
  PARAMETER(logit_phi_alpha_xs);
  PARAMETER(log_sigma_alpha_xs);
  PARAMETER(logit_phi_alpha_a);
  PARAMETER(log_sigma_alpha_a);
  PARAMETER(logit_phi_alpha_as);
  PARAMETER(log_sigma_alpha_as);
  PARAMETER(log_sigma_alpha_xa);
  PARAMETER(OmegaT_raw);
  PARAMETER(log_betaT);
  PARAMETER(log_sigma_lambda_x);
  PARAMETER(log_sigma_ancrho_x);
  PARAMETER(log_sigma_ancalpha_x);
  PARAMETER(log_sigma_or_gamma);

  // Priors
  Type lp = 0;
  lp += normal_prior(beta_rho, s_beta_rho);
  lp += normal_prior(beta_alpha, s_beta_alpha);
  lp += normal_prior(beta_lambda, s_beta_lambda);
  lp += normal_prior(beta_anc_rho, s_beta_anc_rho);
  lp += normal_prior(beta_anc_alpha, s_beta_anc_alpha);

  lp +=
      bym2_prior(u_rho_x, us_rho_x, logit_phi_rho_x, log_sigma_rho_x, s_log_sigma_rho_x, R, sum_sd);
  lp += bym2_prior(u_rho_xs, us_rho_xs, logit_phi_rho_xs, log_sigma_rho_xs, s_log_sigma_rho_xs, R,
                   sum_sd);
  lp += ar1_prior(u_rho_a, logit_phi_rho_a, log_sigma_rho_a, s_logit_phi_rho_a, s_log_sigma_rho_a);
  lp += ar1_prior(u_rho_as, logit_phi_rho_as, log_sigma_rho_as, s_logit_phi_rho_as,
                  s_log_sigma_rho_as);
  lp += icar_prior(u_rho_xa, log_sigma_rho_xa, s_log_sigma_rho_xa, R, R_rank, sum_sd);

  lp += bym2_prior(u_alpha_x, us_alpha_x, logit_phi_alpha_x, log_sigma_alpha_x, s_log_sigma_alpha_x,
                   R, sum_sd);
  lp += bym2_prior(u_alpha_xs, us_alpha_xs, logit_phi_alpha_xs, log_sigma_alpha_xs,
                   s_log_sigma_alpha_xs, R, sum_sd);
  lp += ar1_prior(u_alpha_a, logit_phi_alpha_a, log_sigma_alpha_a, s_logit_phi_alpha_a,
                  s_log_sigma_alpha_a);
  lp += ar1_prior(u_alpha_as, logit_phi_alpha_as, log_sigma_alpha_as, s_logit_phi_alpha_as,
                  s_log_sigma_alpha_as);
  lp += iid_prior(u_alpha_xa, log_sigma_alpha_xa, s_log_sigma_alpha_xa);

  lp += iid_prior(ui_lambda_x, log_sigma_lambda_x, s_log_sigma_lambda_x);
  lp += iid_prior(ui_anc_rho_x, log_sigma_ancrho_x, s_log_sigma_ancrho_x);
  lp += iid_prior(ui_anc_alpha_x, log_sigma_ancalpha_x, s_log_sigma_ancalpha_x);
  lp += iid_prior(log_or_gamma, log_sigma_or_gamma, s_log_sigma_or_gamma);
  lp += dnorm(OmegaT_raw, Type(0), Type(1), true);
  lp += half_normal_on_log(log_betaT, Type(1));

  // Prevalence
  vector<Type> child_effect = Z_rho_xa * u_rho_xa;
  vector<Type> eta_rho = X_rho * beta_rho + Z_x * u_rho_x + Z_rho_xs * u_rho_xs +
                         Z_rho_a * u_rho_a + Z_rho_as * u_rho_as + child_effect + logit_rho_offset;
  vector<Type> untied_plhiv = population * invlogit(eta_rho);
  vector<Type> district_rho_women = (A_women * untied_plhiv) / (A_women * population);
  vector<Type> rho_women = Z_x * district_rho_women;
  for (int k = 0; k < tied_children.size(); k++) {
    int i = tied_children(k);
    eta_rho(i) = logit(paed_rho_ratio(i) * rho_women(i)) + child_effect(i);
  }
  vector<Type> rho = invlogit(eta_rho);
  vector<Type> plhiv = population * rho;

  // Treatment
  vector<Type> eta_alpha = X_alpha * beta_alpha + Z_x * u_alpha_x + Z_alpha_xs * u_alpha_xs +
                           Z_alpha_a * u_alpha_a + Z_alpha_as * u_alpha_as +
                           Z_alpha_xa * u_alpha_xa + logit_alpha_offset;
  vector<Type> treated_share = rho * invlogit(eta_alpha);
  vector<Type> art = population * treated_share;

  // Incidence
  vector<Type> infectious = plhiv - art * omega;
  vector<Type> force = (A_adults * infectious) / (A_adults * population);
  vector<Type> eta_lambda = X_lambda * beta_lambda + Z_lambda_x * ui_lambda_x + log_lambda_offset;
  vector<Type> lambda = (Z_x * force) * exp(eta_lambda) + paed_lambda_ratio * rho_women;
  vector<Type> infections = lambda * (population - plhiv);

  // Antenatal clinics
  vector<Type> eta_anc_rho = eta_rho + logit_anc_rho_offset + Z_x * ui_anc_rho_x + beta_anc_rho(0);
  vector<Type> eta_anc_alpha =
      eta_alpha + logit_anc_alpha_offset + Z_x * ui_anc_alpha_x + beta_anc_alpha(0);
  vector<Type> anc_clients = population * exp(log_asfr_offset);
  vector<Type> anc_plhiv = anc_clients * invlogit(eta_anc_rho);
  vector<Type> anc_already_art = anc_plhiv * invlogit(eta_anc_alpha);

  // Attendance: a softmax over each home district's pairs
  vector<Type> score = pair_offset + Z_pair_gamma * log_or_gamma;
  vector<Type> odds = exp(score);
  vector<Type> home_odds = A_home_pairs * odds;
  vector<Type> gamma = odds / (Z_pair_home * home_odds);
  vector<Type> term_share = (Z_term_cell * treated_share) * (Z_term_pair * gamma);
  vector<Type> term_mean = (Z_term_cell * population) * term_share;
  vector<Type> term_variance = term_mean * (Type(1) - term_share);

  // Likelihood
  vector<Type> p_prevalence = (A_prevalence * plhiv) / (A_prevalence * population);
  lp += binomial_rows(y_prevalence, m_prevalence, p_prevalence);

  vector<Type> p_art_coverage = (A_art_coverage * art) / (A_art_coverage * plhiv);
  lp += binomial_rows(y_art_coverage, m_art_coverage, p_art_coverage);

  Type recent_years = omega_t_mean + omega_t_sd * OmegaT_raw;
  Type false_recent = beta_t_mean + beta_t_sd * exp(log_betaT);
  vector<Type> new_per_plhiv = (A_recent_infected * infections) / (A_recent_infected * plhiv);
  vector<Type> log_not_recent = new_per_plhiv * (false_recent - recent_years) - false_recent;
  vector<Type> p_recent_infected = Type(1) - exp(log_not_recent);
  lp += binomial_rows(y_recent_infected, m_recent_infected, p_recent_infected);

  vector<Type> p_anc_prevalence = (A_anc_prevalence * anc_plhiv) / (A_anc_prevalence * anc_clients);
  lp += binomial_rows(y_anc_prevalence, m_anc_prevalence, p_anc_prevalence);

  vector<Type> p_anc_art_coverage =
      (A_anc_art_coverage * anc_already_art) / (A_anc_art_coverage * anc_plhiv);
  lp += binomial_rows(y_anc_art_coverage, m_anc_art_coverage, p_anc_art_coverage);

  if (y_art_number.size() > 0) {
    vector<Type> art_mean = A_art_number * term_mean;
    vector<Type> art_variance = A_art_number * term_variance;
    vector<Type> art_sd = sqrt(art_variance);
    lp += sum(dnorm(y_art_number, art_mean, art_sd, true));
  }

  REPORT(plhiv);
  REPORT(art);
  REPORT(infections);
  return -lp;
}
