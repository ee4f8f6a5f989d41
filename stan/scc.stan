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
  vector[D] count = columns_dot_self(seen)';
  vector[D] total = columns_dot_product(y, seen)';
}
parameters {
  vector<lower=a_min, upper=a_max>[D] a;
}
model {
  vector[D] sigma2 = falling_variance(a, span);
  vector[D] p = inv(sigma2);
  vector[D] own = count .* p;
  vector[D] precision = own .* all_but_last + inv_square(beta_sd);
  vector[D] score = total .* p;
  vector[D] beta = all_but_last .* score ./ precision;  // its mean, where logelr is zero
  // Every origin has the one level logelr.
  real level_own = sum(own) - dot_product(own, all_but_last .* own ./ precision) + inv_square(logelr_sd);
  target += 0.5 * (square(sum(score) - dot_product(own, beta)) / level_own + dot_product(score, beta)
                   - columns_dot_self(y) * p - dot_product(count, log(sigma2)) - sum(log(precision)) - log(level_own));
}
