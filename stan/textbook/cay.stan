// CAY as the monograph states it, with every parameter sampled. It is the check on ../cay.stan.
functions {
#include include/textbook.stan
}
data {
#include include/shared_data.stan
#include include/runs_data.stan
}
transformed data {
  matrix[W, D] y = run_y * run_age;
  matrix[W, D] seen = run_seen * run_age;
}
parameters {
  real logelr;
  vector[W - 1] later_alpha;
  vector[D - 1] early_beta;
  real<lower=-1, upper=1> rho;
  vector<lower=a_min, upper=a_max>[D] a;
}
transformed parameters {
  vector[D] sigma = sqrt(reverse(cumulative_sum(reverse(a .* span))));
}
model {
  logelr ~ normal(0, logelr_sd);
  later_alpha ~ normal(0, alpha_sd);
  early_beta ~ normal(0, beta_sd);
  target += beta_lpdf((rho + 1) / 2 | rho_shape, rho_shape);
  target += correlated_cells(y, seen, logelr + append_row(0, later_alpha), append_row(early_beta, 0), rho, sigma);
}
