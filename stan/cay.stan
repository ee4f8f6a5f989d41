// The correlated accident year model (Meyers 2019, section 8):
//   mu[w, d] = log premium[w] + logelr + alpha[w] + beta[d] + rho * (log C[w - 1, d] - mu[w - 1, d])
//   log C[w, d] ~ normal(mu[w, d], sigma[d])
functions {
#include include/marginal.stan
}
data {
#include include/shared_data.stan
#include include/runs_data.stan
}
transformed data {
  vector[D] all_but_last = append_row(rep_vector(1, D - 1), 0);  // beta[D] = 0
}
parameters {
  real<lower=-1, upper=1> rho;
  vector<lower=a_min, upper=a_max>[D] a;
}
model {
  vector[D] sigma2 = falling_variance(a, span);
  target += beta_lpdf((rho + 1) / 2 | rho_shape, rho_shape);
  target += integrate_levels(correlated_evidence(run_y, run_seen, run_age, shift, rho, sigma2, all_but_last, beta_sd),
                             level_precision);
}
