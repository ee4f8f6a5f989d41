// The likelihood with the linear parameters (logelr, alpha, beta) integrated out.
//
// Given the variances, gamma and rho, a triangle of log loss ratios is Gaussian and linear in the origin levels
// (logelr + alpha) and in beta. Integrating out beta leaves "evidence" on the levels x: a matrix
//     [ Q  h ]
//     [ h' c ]    with    -2 log p(y | x) = x'Qx - 2 h'x + c + constant.
// Evidence from triangles that share their levels adds up. `y` is zero and `seen` is zero where a cell is missing.

// sigma^2[d] = sum of a[i] * span[i] over i >= d, so the variance falls with age.
vector falling_variance(vector a, vector span) {
  return reverse(cumulative_sum(reverse(a .* span)));
}

// Integrates out beta[d] ~ normal(0, beta_sd) at the ages where `free` is 1; beta is zero at the others.
// cross, own and score are beta's terms with the levels, with itself and with the data.
matrix integrate_beta(matrix Q, vector h, real c, matrix cross, vector own, vector score, vector free, real beta_sd) {
  vector[rows(own)] precision = own .* free + inv_square(beta_sd);
  vector[rows(own)] scale = free .* inv_sqrt(precision);
  vector[rows(own)] z = score .* scale;
  matrix[rows(Q), rows(own)] B = diag_post_multiply(cross, scale);
  vector[rows(Q)] linear = h - B * z;
  return append_col(append_row(Q - tcrossprod(B), linear'), append_row(linear, c + sum(log(precision)) - dot_self(z)));
}

// y[w, d] ~ normal(x[w] + beta[d] * speed[w], sigma[d]), independently.
matrix independent_evidence(matrix y, matrix seen, vector speed, vector sigma2, vector free, real beta_sd) {
  vector[cols(y)] p = inv(sigma2);
  return integrate_beta(diag_matrix(seen * p), y * p,
                        columns_dot_self(seen) * log(sigma2) + columns_dot_self(y) * p,
                        diag_pre_multiply(speed, diag_post_multiply(seen, p)),
                        (seen' * square(speed)) .* p, (y' * speed) .* p, free, beta_sd);
}

// y[w, d] ~ normal(x[w] + beta[d] + rho * error[w - 1, d], sigma[d]): MA(1) errors down each age.
// A missing cell restarts the recursion, so each column of `y` and `seen` is one unbroken run of origins, and
// `age` (run by age) says which age it lies in. R = (I + rho * shift)^-1 turns a run into its errors.
matrix correlated_evidence(matrix y, matrix seen, matrix age, matrix shift, real rho, vector sigma2, vector free,
                           real beta_sd) {
  int W = rows(y);
  int S = cols(y);
  matrix[W, W] I = diag_matrix(rep_vector(1, W));
  matrix[W, W] R = mdivide_left_tri_low(I + rho * shift, I);
  vector[S] p = age * inv(sigma2);
  matrix[W, S] weight = diag_post_multiply(seen, p);
  matrix[W, S] white_y = (R * y) .* seen;
  matrix[W, S] white_one = (R * seen) .* seen;
  matrix[W, W] half = R .* ((weight .* ((R .* R)' * seen)) * seen') .* (1 - 0.5 * I);
  return integrate_beta(half + half', ((R' * white_y) .* seen) * p,
                        -columns_dot_self(seen) * log(p) + columns_dot_self(white_y) * p,
                        ((R' * white_one) .* weight) * age, age' * (columns_dot_self(white_one)' .* p),
                        age' * (columns_dot_product(white_one, white_y)' .* p), free, beta_sd);
}

// The log likelihood once levels x ~ multi_normal(0, prior_precision^-1) are integrated out too.
real integrate_levels(matrix evidence, matrix prior_precision) {
  int W = rows(prior_precision);
  matrix[W, W] Q = evidence[1:W, 1:W] + prior_precision;
  matrix[W, W] L = cholesky_decompose(0.5 * (Q + Q'));
  return 0.5 * (dot_self(mdivide_left_tri_low(L, evidence[1:W, W + 1])) - evidence[W + 1, W + 1])
         - sum(log(diagonal(L)));
}
