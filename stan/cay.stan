// The correlated accident year model (Meyers 2019, section 8):
//   mu[w, d] = log premium[w] + logelr + alpha[w] + beta[d] + rho * (log C[w - 1, d] - mu[w - 1, d])
//   log C[w, d] ~ normal(mu[w, d], sigma[d])
functions {
#include include/marginal.stan
#include include/staircase.stan
}
data {
#include include/shared_data.stan
#include include/staircase_data.stan
#include include/runs_data.stan
}
transformed data {
  vector[D] all_but_last = append_row(rep_vector(1, D - 1), 0);  // beta[D] = 0
}
parameters {
  real<multiplier=rho_spread> atanh_rho;
  vector<lower=a_min, upper=a_max>[D] a;
}
transformed parameters {
  real rho = tanh(atanh_rho);
}
model {
  vector[D] sigma2 = falling_variance(a, span);
  target += rho_shape * log1m(square(rho));  // (rho + 1) / 2 ~ beta(rho_shape, rho_shape), with tanh's Jacobian
  if (unbroken) {
    target += integrate_staircases(rep_matrix(0, 0, 5), rep_matrix(0, 0, W + 2),
                                   whitened_terms(run_y, run_seen, rho, sigma2, all_but_last, beta_sd),
                                   rho, logelr_sd, alpha_sd, first_alpha_sd);
  } else {
    target += integrate_levels(correlated_evidence(run_y, run_seen, run_age, shift, rho, sigma2, all_but_last, beta_sd),
                               level_precision);
  }
}
