// IPI as the monograph states it, with every parameter sampled. It is the check on ../ipi.stan.
functions {
#include include/textbook.stan
}
data {
#include include/shared_data.stan
#include include/cells_data.stan
#include include/runs_data.stan
}
transformed data {
  matrix[W, D] incurred_y = run_y * run_age;
  matrix[W, D] incurred_seen = run_seen * run_age;
}
parameters {
  real logelr;
  vector[W - 1] later_alpha;
  vector[D] paid_beta;
  vector[D - 1] early_beta;
  real gamma;
  real<lower=-1, upper=1> rho;
  vector<lower=a_min, upper=a_max>[D] a_paid;
  vector<lower=a_min, upper=a_max>[D] a_incurred;
}
transformed parameters {
  vector[D] sigma = sqrt(reverse(cumulative_sum(reverse(a_paid .* span))));
}
model {
  vector[W] level = logelr + append_row(0, later_alpha);
  vector[W] speed = exp(years * log1m(gamma));
  vector[D] incurred_sigma = sqrt(reverse(cumulative_sum(reverse(a_incurred .* span))));
  logelr ~ normal(0, logelr_sd);
  later_alpha ~ normal(0, alpha_sd);
  paid_beta ~ normal(0, beta_sd);
  early_beta ~ normal(0, beta_sd);
  gamma ~ normal(0, gamma_sd);
  target += beta_lpdf((rho + 1) / 2 | rho_shape, rho_shape);
  for (w in 1:W) {
    for (d in 1:D) {
      if (seen[w, d] == 1) y[w, d] ~ normal(level[w] + paid_beta[d] * speed[w], sigma[d]);
    }
  }
  target += correlated_cells(incurred_y, incurred_seen, level, append_row(early_beta, 0), rho, incurred_sigma);
}
