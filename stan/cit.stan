// The correlated incremental trend model (Meyers 2014), on increments per unit of premium:
//   Z[w, d] ~ lognormal(alpha[w] + beta[d] + tau * calendar time, sigma[d])
//   x[w, d] ~ normal(Z[w, d] + rho * (x[w - 1, d] - Z[w - 1, d]) * exp(tau), delta)
// Without `correlated` it is the levelled incremental trend model.
data {
  int<lower=1> W;
  int<lower=2> D;
  int<lower=1> N;
  vector[N] x;
  array[N] int<lower=1, upper=W> origin;
  array[N] int<lower=1, upper=D> age;
  array[N] int<lower=1, upper=N> above;  // the previous origin's cell,
  vector[N] has_above;                   // where this is 1
  array[W] int first;                    // each origin's cells
  array[W] int last;
  vector[W] years;
  real<lower=0> origin_step;             // in years
  real<lower=0> age_step;
  int<lower=0, upper=1> correlated;
  real<lower=0> alpha_sd;
  real<lower=0> tau_sd;
  real<lower=0> delta_min;
}
parameters {
  // The trend is aliased with alpha and beta, so the sampler moves in the sums that the data identify.
  vector[W] row;                         // alpha[w] + tau * years[w]
  vector[D - 1] later_column;            // beta[d] + tau * years of development
  real level;
  real<multiplier=tau_sd> tau;
  vector<lower=-1, upper=1>[correlated] correlation;
  real<lower=0, upper=0.5> first_variance;
  vector<lower=0, upper=0.1 * age_step>[D - 1] added_variance;
  real<lower=delta_min> delta;
  // Z = delta * softplus(x / delta + latent): the normal error where x is large, and log Z where it is small.
  vector[N] latent;
}
transformed parameters {
  vector[D] column = append_row(0, later_column);
  vector[D] sigma = sqrt(cumulative_sum(append_row(first_variance, added_variance)));
  real rho = correlated ? correlation[1] : 0;
  matrix[N, 2] cell;                     // position and Z; a matrix stays out of the convergence checks
  {
    vector[N] shifted = latent;
    if (correlated) {
      // Where a cell and the one above are both large, the correlation is built in, so `latent` stays independent.
      vector[N] large = inv_logit(x / delta - 3);
      vector[N] carried = rho * has_above .* large .* large[above];
      for (w in 2:W) {
        shifted[first[w]:last[w]]
          = latent[first[w]:last[w]] + carried[first[w]:last[w]] .* shifted[above[first[w]:last[w]]];
      }
    }
    vector[N] position = x / delta + shifted;
    cell = append_col(position, delta * log1p_exp(position));
  }
}
model {
  vector[N] Z = cell[:, 2];
  vector[N] error = x - Z;
  level ~ normal(-1.5, 2);
  tau ~ normal(0, tau_sd);
  row ~ normal(level + tau * years, alpha_sd);
  later_column ~ normal(column[1:(D - 1)] + (tau - 0.5) * age_step, sqrt(age_step));
  target += sum(log1m(square(correlation)));  // (rho + 1) / 2 ~ beta(2, 2)
  delta ~ lognormal(log(0.002), 1);
  target += lognormal_lpdf(Z | row[origin] + column[age], sigma[age]);
  target += N * log(delta) + sum(cell[:, 1]) - sum(Z) / delta;  // the Jacobian of Z
  target += normal_lpdf(error | rho * exp(tau * origin_step) * has_above .* error[above], delta);
}
