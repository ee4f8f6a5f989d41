// The changing settlement rate model (Meyers 2019, section 7):
//   log C[w, d] ~ normal(log premium[w] + logelr + alpha[w] + beta[d] * (1 - gamma)^(w - 1), sigma[d])
functions {
#include include/marginal.stan
#include include/staircase.stan
}
data {
#include include/shared_data.stan
#include include/staircase_data.stan
#include include/cells_data.stan
}
transformed data {
  vector[D] all_but_last = append_row(rep_vector(1, D - 1), 0);  // beta[D] = 0
}
parameters {
  real<offset=gamma_near, multiplier=gamma_spread> gamma;
  vector<lower=a_min, upper=a_max>[D] a;
}
model {
  vector[W] speed = exp(years * log1m(gamma));
  vector[D] sigma2 = falling_variance(a, span);
  gamma ~ normal(0, gamma_sd);
  target += integrate_independent(y, seen, holed, speed, sigma2, all_but_last, beta_sd, logelr_sd, alpha_sd,
                                  first_alpha_sd);
}
