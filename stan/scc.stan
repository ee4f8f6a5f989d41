// The stochastic Cape Cod model (Meyers 2019, section 6):
//   log C[w, d] ~ normal(log premium[w] + logelr + beta[d], sigma[d])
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
  matrix[W + 1, W + 1] evidence = independent_evidence(y, seen, rep_vector(1, W), sigma2, all_but_last, beta_sd);
  // Every origin has the one level logelr.
  real precision = sum(evidence[1:W, 1:W]) + inv_square(logelr_sd);
  target += 0.5 * (square(sum(evidence[1:W, W + 1])) / precision - evidence[W + 1, W + 1] - log(precision));
}
