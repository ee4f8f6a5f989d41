// The cross classified model (Meyers 2019, section 5):
//   log C[w, d] ~ normal(log premium[w] + logelr + alpha[w] + beta[d], sigma[d])
functions {
#include include/marginal.stan
}
data {
#include include/shared_data.stan
#include include/cells_data.stan
}
transformed data {
  vector[D] all_but_last = append_row(rep_vector(1, D - 1), 0);  // beta[D] = 0
}
parameters {
  vector<lower=a_min, upper=a_max>[D] a;
}
model {
  vector[D] sigma2 = falling_variance(a, span);
  target += integrate_levels(independent_evidence(y, seen, rep_vector(1, W), sigma2, all_but_last, beta_sd),
                             level_precision);
}
