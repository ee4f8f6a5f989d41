// The likelihood of marginal.stan for a triangle with no holes, in one pass over the origins and with no factorisation.
//
// Such a triangle is a staircase: origin w has the first ages[w] ages, and age d has the first origins[d] origins.
// Integrating out beta[d] then ties the levels together only through a running sum S[w] = u[1] x[1] + ... + u[w] x[w]:
//     -2 log p(y | x) = sum over w of (t[w] x[w]^2 - 2 h[w] x[w] - g[w] S[w]^2 + c[w]) + constant.
// So the levels can be integrated out one at a time, from the youngest, carrying a quadratic in a few variables.
// A priori x[w] ~ normal(logelr, alpha_sd), with first_alpha_sd for the first origin, which may be zero.

// The columns t, h, g, u and c, for y[w, d] ~ normal(x[w] + beta[d] * u[w], sigma[d]). `free` is as in integrate_beta.
matrix level_terms(matrix y, array[] int ages, array[] int origins, vector u, vector sigma2, vector free, real beta_sd) {
  int W = rows(y);
  vector[cols(y)] p = inv(sigma2);
  vector[cols(y)] precision = cumulative_sum(square(u))[origins] .* p .* free + inv_square(beta_sd);
  vector[cols(y)] score = (u' * y)' .* p;
  vector[cols(y)] gain = free .* p ./ precision;
  vector[cols(y)] pull = gain .* score;
  vector[W] shared = cumulative_sum(gain .* p)[ages];
  real c = dot_product(to_vector(origins), log(sigma2)) + columns_dot_self(y) * p + sum(log(precision))
           - dot_product(pull .* score, sigma2);
  return append_col(append_col(append_col(cumulative_sum(p)[ages], y * p - u .* cumulative_sum(pull)[ages]),
                               append_col(shared - append_row(shared[2:W], 0), u)), rep_vector(c / W, W));
}

// The same for correlated errors. Taking rho times the previous origin's error out of each cell leaves independent
// ones, in the whitened levels v[w] = x[w] - rho * v[w - 1].
matrix whitened_terms(matrix y, matrix seen, array[] int ages, array[] int origins, real rho, vector sigma2, vector free,
                      real beta_sd) {
  matrix[rows(y), cols(y)] white = y;
  vector[rows(y)] u = rep_vector(1, rows(y));
  for (w in 2:rows(y)) {
    white[w] = y[w] - rho * white[w - 1];
    u[w] = 1 - rho * u[w - 1];
  }
  return level_terms(white .* seen, ages, origins, u, sigma2, free, beta_sd);
}

// What is left once the younger levels are gone: a quadratic in the first level x and logelr l,
//     xx x^2 + 2 xl x l + ll l^2 + 2 xc x + 2 lc l + c,    before the priors of either.
real integrate_first(real xx, real xl, real ll, real xc, real lc, real c, real logelr_sd, real first_alpha_sd) {
  real own = 1 + square(first_alpha_sd) * xx;
  real gain = square(first_alpha_sd) * (xx + xl) / own;
  real precision = (xx + xl) * (1 - gain) + xl + ll + inv_square(logelr_sd);
  return 0.5 * (square(xc * (1 - gain) + lc) / precision + square(first_alpha_sd * xc) / own - c - log(own * precision));
}

// The log likelihood from level_terms. A two-letter name is the coefficient of a product of two of: s, the running sum
// over older origins; x, this origin's level; l, logelr; and c, the constant one.
real integrate_staircase(matrix terms, real logelr_sd, real alpha_sd, real first_alpha_sd) {
  int W = rows(terms);
  real prior = inv_square(alpha_sd);
  vector[W] t = terms[:, 1] + prior;
  real ss = -terms[W, 3];
  real sl = 0;
  real sc = 0;
  real ll = (W - 1) * prior;
  real lc = 0;
  real c = sum(terms[:, 5]);
  for (i in 1:(W - 1)) {
    int w = W + 1 - i;
    real u = terms[w, 4];
    real xs = u * ss;
    real xx = u * xs + t[w];
    real xl = u * sl - prior;
    real xc = u * sc - terms[w, 2];
    real by_s = xs / xx;
    real by_l = xl / xx;
    ss -= by_s * xs + terms[w - 1, 3];
    sl -= by_s * xl;
    sc -= by_s * xc;
    ll -= by_l * xl;
    lc -= by_l * xc;
    c += log(xx) - square(xc) / xx;
  }
  return integrate_first(terms[1, 1] + square(terms[1, 4]) * ss, terms[1, 4] * sl, ll, terms[1, 4] * sc - terms[1, 2],
                         lc, c, logelr_sd, first_alpha_sd);
}

// The log likelihood from level_terms (`plain`, which may be zero) and whitened_terms on the same levels. The letters
// are as above, with: r, the running sum of whitened levels; v, this origin's whitened level; and the older origin's
// takes the place of v at the end of each step.
real integrate_staircases(matrix plain, matrix white, real rho, real logelr_sd, real alpha_sd, real first_alpha_sd) {
  int W = rows(plain);
  real prior = inv_square(alpha_sd);
  vector[W] prior_of = append_row(0, rep_vector(prior, W - 1));
  vector[W] t = plain[:, 1] + prior_of;
  real ss = 0; real sr = 0; real sv = 0; real sl = 0; real sc = 0;
  real rr = 0; real rv = 0; real rl = 0; real rc = 0;
  real vv = 0; real vl = 0; real vc = 0;
  real ll = (W - 1) * prior;
  real lc = 0;
  real c = sum(plain[:, 5]) + sum(white[:, 5]);
  for (i in 1:W) {
    int w = W + 1 - i;
    real speed = plain[w, 4];
    real u = white[w, 4];
    real xs; real xr; real xv; real xx; real xl; real xc;
    // Take this origin out of both running sums.
    ss -= plain[w, 3];
    rr -= white[w, 3];
    vv += white[w, 1] + u * rv;
    rv += u * rr;
    vv += u * rv;
    sv += u * sr;
    xs = speed * ss;
    xr = speed * sr;
    xv = speed * sv;
    xx = speed * xs + t[w];
    xl = speed * sl - prior_of[w];
    xc = speed * sc - plain[w, 2];
    // Put x = v + rho * the older origin's v.
    vv += xv;
    xv += xx;
    vv += xv;
    sv += xs;
    rv += xr;
    vl += u * rl + xl;
    vc += u * rc - white[w, 2] + xc;
    if (w > 1) {  // integrate v out
      real by_s = sv / vv;
      real by_r = rv / vv;
      real by_l = vl / vv;
      real by_x = xv / vv;
      ss -= by_s * sv; sr -= by_s * rv; sl -= by_s * vl; sc -= by_s * vc;
      rr -= by_r * rv; rl -= by_r * vl; rc -= by_r * vc;
      ll -= by_l * vl; lc -= by_l * vc;
      c += log(vv) - square(vc) / vv;
      sv = rho * (xs - by_x * sv);
      rv = rho * (xr - by_x * rv);
      vl = rho * (xl - by_x * vl);
      vc = rho * (xc - by_x * vc);
      vv = square(rho) * (xx - by_x * xv);
    }
  }
  return integrate_first(vv, vl, ll, vc, lc, c, logelr_sd, first_alpha_sd);
}
