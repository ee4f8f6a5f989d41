// A user's program that declares every documented input and calls each included function. It echoes its inputs.
functions {
#include include/marginal.stan
}
data {
#include include/shared_data.stan
#include include/cells_data.stan
  real own;
}
parameters {
  vector<lower=a_min, upper=a_max>[D] a;
}
transformed parameters {
  vector[W] speed = rep_vector(1, W);
  vector[D] sigma = sqrt(falling_variance(a, span));
}
model {
  target += integrate_levels(
    independent_evidence(y, seen, speed, square(sigma), append_row(rep_vector(1, D - 1), 0), beta_sd), level_precision);
}
generated quantities {
  real given_size = 100 * W + D;
  real given_y = years' * y * cumulative_sum(span);
  real given_seen = years' * seen * cumulative_sum(span);
  real given_level_precision = sum(level_precision);
  real given_logelr_sd = logelr_sd;
  real given_alpha_sd = alpha_sd;
  real given_beta_sd = beta_sd;
  real given_gamma_sd = gamma_sd;
  real given_rho_shape = rho_shape;
  real given_a_min = a_min;
  real given_a_max = a_max;
  real given_own = own;
}
