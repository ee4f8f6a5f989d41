// The integrated paid and incurred model (Meyers 2019, section 9): CSR on paid losses, with its last beta free,
// and CAY on incurred losses. The two share logelr and alpha.
functions {
#include include/marginal.stan
#include include/staircase.stan
}
data {
#include include/shared_data.stan
#include include/staircase_data.stan
#include include/cells_data.stan
#include include/runs_data.stan
}
transformed data {
  vector[D] all_but_last = append_row(rep_vector(1, D - 1), 0);  // beta[D] = 0
}
parameters {
  real<offset=gamma_near, multiplier=gamma_spread> gamma;
  real<multiplier=rho_spread> atanh_rho;
  vector<lower=a_min, upper=a_max>[D] a_paid;
  vector<lower=a_min, upper=a_max>[D] a_incurred;
}
transformed parameters {
  real rho = tanh(atanh_rho);
}
model {
  vector[W] speed = exp(years * log1m(gamma));
  vector[D] paid = falling_variance(a_paid, span);
  vector[D] incurred = falling_variance(a_incurred, span);
  gamma ~ normal(0, gamma_sd);
  target += rho_shape * log1m(square(rho));  // (rho + 1) / 2 ~ beta(rho_shape, rho_shape), with tanh's Jacobian
  if (unbroken) {
    target += integrate_staircases(level_terms(y, seen, speed, paid, whole_ages(rep_vector(1, D), holed), beta_sd),
                                   holed_terms(y, seen, holed, speed, paid, beta_sd),
                                   whitened_terms(run_y, run_seen, rho, incurred, all_but_last, beta_sd),
                                   rho, logelr_sd, alpha_sd, first_alpha_sd);
  } else {
    target += integrate_levels(independent_evidence(y, seen, speed, paid, rep_vector(1, D), beta_sd)
                               + correlated_evidence(run_y, run_seen, run_age, shift, rho, incurred, all_but_last, beta_sd),
                               level_precision);
  }
}
