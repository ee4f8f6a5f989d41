// CSR with a settlement speed-up that changes linearly with the accident year (Meyers 2019, section 12).
// Name it in params.yaml:
//   fit:
//     models: [csr, csr_linear]
//     options:
//       csr_linear: {kind: stan_marginal, program: csr_linear_gamma.stan, data: {slope_sd: 0.01}}
functions {
#include include/marginal.stan
}
data {
#include include/shared_data.stan
#include include/cells_data.stan
  real<lower=0> slope_sd;
}
transformed data {
  vector[D] all_but_last = append_row(rep_vector(1, D - 1), 0);  // beta[D] = 0
  vector[W] gap = years - append_row(0, years[1:(W - 1)]);       // years since the origin before
  vector[W] from_middle = years - mean(years);
}
parameters {
  real<offset=gamma_near, multiplier=gamma_spread> gamma;
  real<multiplier=slope_sd> slope;
  vector<lower=a_min, upper=a_max>[D] a;
}
transformed parameters {
  vector[W] speed = exp(cumulative_sum(gap .* log1m(gamma + slope * from_middle)));
  vector[D] sigma = sqrt(falling_variance(a, span));
}
model {
  gamma ~ normal(0, gamma_sd);
  slope ~ normal(0, slope_sd);
  target += integrate_levels(independent_evidence(y, seen, speed, square(sigma), all_but_last, beta_sd),
                             level_precision);
}
