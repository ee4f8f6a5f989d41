// The cross classified model (Meyers 2019, section 5):
//   log C[w, d] ~ normal(log premium[w] + logelr + alpha[w] + beta[d], sigma[d])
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
  vector[W] speed = rep_vector(1, W);
}
parameters {
  vector<lower=a_min, upper=a_max>[D] a;
}
model {
  vector[D] sigma2 = falling_variance(a, span);
  target += integrate_independent(y, seen, holed, speed, sigma2, all_but_last, beta_sd, logelr_sd, alpha_sd,
                                  first_alpha_sd);
}
