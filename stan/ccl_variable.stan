// The correlated chain ladder with a correlation that changes with age (Meyers 2014):
//   mu[w, d] = log premium[w] + logelr + alpha[w] + beta[d] + rho[d] * (log C[w - 1, d] - mu[w - 1, d])
//   rho[d] = r0 * exp(r1 * years of development since the first age)
functions {
#include include/marginal.stan

  // As correlated_evidence, but each run has its own rho, so the whitening is a recursion over origins.
  // Matrices are run by origin here. `reach` is the sum of squared weights that a cell's error passes down its run.
  matrix evidence_by_age(matrix y, matrix seen, matrix age, vector rho_of_age, vector sigma2, vector free,
                         real beta_sd) {
    int S = rows(y);
    int W = cols(y);
    vector[S] rho = age * rho_of_age;
    vector[S] p = age * inv(sigma2);
    matrix[S, W] white_y = y;
    matrix[S, W] white_one = seen;
    matrix[S, W] reach = seen;
    for (w in 2:W) {
      white_y[:, w] = seen[:, w] .* (y[:, w] - rho .* white_y[:, w - 1]);
      white_one[:, w] = seen[:, w] .* (1 - rho .* white_one[:, w - 1]);
    }
    matrix[S, W] back_y = white_y;
    matrix[S, W] back_one = white_one;
    for (step in 1:(W - 1)) {
      int w = W - step;
      back_y[:, w] = seen[:, w] .* (white_y[:, w] - rho .* back_y[:, w + 1]);
      back_one[:, w] = seen[:, w] .* (white_one[:, w] - rho .* back_one[:, w + 1]);
      reach[:, w] = seen[:, w] .* (1 + square(rho) .* reach[:, w + 1]);
    }
    matrix[W, W] half = rep_matrix(0, W, W);
    vector[S] weight = p;
    for (lag in 0:(W - 1)) {
      row_vector[W - lag] band = weight' * (seen[:, 1:(W - lag)] .* reach[:, (lag + 1):W]);
      for (w in 1:(W - lag)) half[w + lag, w] = band[w];
      weight = -rho .* weight;
    }
    return integrate_beta(half + half' - diag_matrix(diagonal(half)), back_y' * p,
                          dot_product(rows_dot_self(white_y), p) - dot_product(rows_dot_self(seen), log(p)),
                          diag_pre_multiply(p, back_one)' * age, age' * (rows_dot_self(white_one) .* p),
                          age' * (rows_dot_product(white_one, white_y) .* p), free, beta_sd);
  }
}
data {
#include include/shared_data.stan
#include include/runs_data.stan
}
transformed data {
  vector[D] all_but_last = append_row(rep_vector(1, D - 1), 0);  // beta[D] = 0
  vector[D] since_first = cumulative_sum(append_row(0, span[1:(D - 1)]));
  matrix[S, W] y = run_y';
  matrix[S, W] seen = run_seen';
}
parameters {
  real<lower=0, upper=1> r0;
  real<lower=0, upper=1> place;  // of r1 within its uniform prior, whose upper end keeps every rho below one
  vector<lower=a_min, upper=a_max>[D] a;
}
transformed parameters {
  real r1 = (1 - place) * (-log(10) - r0) - place * log(r0) / since_first[D];
  vector[D] rho_of_age = r0 * exp(r1 * since_first);
}
model {
  vector[D] sigma2 = falling_variance(a, span);
  target += integrate_levels(evidence_by_age(y, seen, run_age, rho_of_age, sigma2, all_but_last, beta_sd),
                             level_precision);
}
