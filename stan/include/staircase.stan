// The likelihood of marginal.stan in one pass over the origins, without factorising a matrix of origins by origins.
//
// In a triangle with no holes, each age has the first so many origins. Integrating out its beta then ties the levels x
// together only through a running sum S[w] = u[1] x[1] + ... + u[w] x[w]:
//     -2 log p(y | x) = sum over w of (t[w] x[w]^2 - 2 h[w] x[w] - g[w] S[w]^2 + c[w]) + constant.
// So the levels can be integrated out one at a time, from the youngest, carrying a quadratic in a few variables.
// The beta of an age with holes joins those variables, and is integrated out at the end.
// A priori x[w] ~ normal(logelr, alpha_sd), with first_alpha_sd for the first origin, which may be zero.

// The columns t, h, g, u and c, for y[w, d] ~ normal(x[w] + beta[d] * u[w], sigma[d]).
// Beta is integrated out where `free` is 1, and taken as zero elsewhere.
matrix level_terms(matrix y, matrix seen, vector u, vector sigma2, vector free, real beta_sd) {
  int W = rows(y);
  int D = cols(y);
  matrix[W, D] youngest = seen - append_row(seen[2:W], rep_row_vector(0, D));
  vector[D] p = inv(sigma2);
  vector[D] precision = (seen' * square(u)) .* p .* free + inv_square(beta_sd);
  vector[D] score = (u' * y)' .* p;
  vector[D] gain = free .* p ./ precision;
  vector[D] pull = gain .* score;
  real c = columns_dot_self(seen) * log(sigma2) + columns_dot_self(y) * p + sum(log(precision))
           - dot_product(pull .* score, sigma2);
  return append_col(append_col(append_col(seen * p, y * p - u .* (seen * pull)), append_col(youngest * (gain .* p), u)),
                    rep_vector(c / W, W));
}

// The same for correlated errors, which must have no holes. Taking rho times the previous origin's error out of each
// cell leaves independent ones, in the whitened levels v[w] = x[w] - rho * v[w - 1].
matrix whitened_terms(matrix y, matrix seen, real rho, vector sigma2, vector free, real beta_sd) {
  matrix[rows(y), cols(y)] white = y;
  vector[rows(y)] u = rep_vector(1, rows(y));
  for (w in 2:rows(y)) {
    white[w] = y[w] - rho * white[w - 1];
    u[w] = 1 - rho * u[w - 1];
  }
  return level_terms(white .* seen, seen, u, sigma2, free, beta_sd);
}

// For the beta of each holed age, a row: its terms with each level, with itself and with the data.
matrix holed_terms(matrix y, matrix seen, array[] int holed, vector u, vector sigma2, real beta_sd) {
  int W = rows(y);
  matrix[size(holed), W + 2] terms;
  if (size(holed) > 0) {
    matrix[size(holed), W] cross = diag_pre_multiply(inv(sigma2[holed]), diag_post_multiply(seen[:, holed]', u));
    terms = append_col(cross, append_col(cross * u + inv_square(beta_sd), (y[:, holed]' * u) ./ sigma2[holed]));
  }
  return terms;
}

// `free`, less the holed ages.
vector whole_ages(vector free, array[] int holed) {
  vector[rows(free)] whole = free;
  for (d in holed) {
    whole[d] = 0;
  }
  return whole;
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

// The log likelihood from level_terms (`plain`), holed_terms and whitened_terms on the same levels.
// The first two may have no rows, and the last may be zero.
// The letters are as above, with r, the running sum of whitened levels; v, this origin's whitened level, whose place
// the older origin's takes after each step; and b, the betas of the holed ages.
real integrate_staircases(matrix plain, matrix holes, matrix white, real rho, real logelr_sd, real alpha_sd,
                          real first_alpha_sd) {
  int W = rows(white);
  int has_plain = rows(plain) > 0;
  int K = rows(holes);
  real prior = inv_square(alpha_sd);
  vector[W] prior_of = append_row(0, rep_vector(prior, W - 1));
  real ss = 0; real sr = 0; real sv = 0; real sl = 0; real sc = 0;
  real rr = 0; real rv = 0; real rl = 0; real rc = 0;
  real vv = 0; real vl = 0; real vc = 0;
  real ll = (W - 1) * prior;
  real lc = 0;
  real c = sum(white[:, 5]) + (has_plain ? sum(plain[:, 5]) : 0.0);
  vector[K] sb; vector[K] rb; vector[K] vb; vector[K] xb;
  matrix[K, K + 2] with_b;  // bb, bl and bc
  if (K > 0) {
    sb = rep_vector(0, K);
    rb = sb;
    vb = sb;
    with_b = append_col(diag_matrix(holes[:, W + 1]), append_col(sb, -holes[:, W + 2]));
  }
  for (i in 1:W) {
    int w = W + 1 - i;
    real u = white[w, 4];
    real speed = 0; real xs = 0; real xr = 0; real xv = 0; real xx = prior_of[w]; real xl = -prior_of[w]; real xc = 0;
    // Take this origin out of the running sums.
    rr -= white[w, 3];
    vv += white[w, 1] + u * rv;
    rv += u * rr;
    vv += u * rv;
    if (has_plain) {
      speed = plain[w, 4];
      ss -= plain[w, 3];
      sv += u * sr;
      xs = speed * ss;
      xr = speed * sr;
      xv = speed * sv;
      xx += speed * xs + plain[w, 1];
      xl += speed * sl;
      xc = speed * sc - plain[w, 2];
      sv += xs;
      rv += xr;
      vv += xv;
    }
    // Put x = v + rho * the older origin's v.
    xv += xx;
    vv += xv;
    vl += u * rl + xl;
    vc += u * rc - white[w, 2] + xc;
    if (K > 0) {
      xb = speed * sb + holes[:, w];
      vb += u * rb + xb;
    }
    if (w > 1) {  // integrate v out
      real by_r = rv / vv;
      real by_l = vl / vv;
      real by_x = xv / vv;
      if (has_plain) {
        real by_s = sv / vv;
        ss -= by_s * sv; sr -= by_s * rv; sl -= by_s * vl; sc -= by_s * vc;
        sv = rho * (xs - by_x * sv);
        if (K > 0) {
          with_b -= (vb / vv) * append_row(vb, [vl, vc]')';
          sb -= by_s * vb;
          rb -= by_r * vb;
          vb = rho * (xb - by_x * vb);
        }
      }
      rr -= by_r * rv; rl -= by_r * vl; rc -= by_r * vc;
      ll -= by_l * vl; lc -= by_l * vc;
      c += log(vv) - square(vc) / vv;
      rv = rho * (xr - by_x * rv);
      vl = rho * (xl - by_x * vl);
      vc = rho * (xc - by_x * vc);
      vv = square(rho) * (xx - by_x * xv);
    }
  }
  if (K > 0) {  // integrate b out
    matrix[K, K] root = cholesky_decompose(0.5 * (with_b[:, 1:K] + with_b[:, 1:K]'));
    matrix[3, 3] gone = crossprod(mdivide_left_tri_low(root, append_col(vb, with_b[:, (K + 1):(K + 2)])));
    vv -= gone[1, 1]; vl -= gone[1, 2]; vc -= gone[1, 3];
    ll -= gone[2, 2]; lc -= gone[2, 3];
    c += 2 * sum(log(diagonal(root))) - gone[3, 3];
  }
  return integrate_first(vv, vl, ll, vc, lc, c, logelr_sd, first_alpha_sd);
}

// The log likelihood of one measure with independent errors.
real integrate_independent(matrix y, matrix seen, array[] int holed, vector speed, vector sigma2, vector free,
                           real beta_sd, real logelr_sd, real alpha_sd, real first_alpha_sd) {
  matrix[rows(y), 5] terms = level_terms(y, seen, speed, sigma2, whole_ages(free, holed), beta_sd);
  if (size(holed) == 0) {
    return integrate_staircase(terms, logelr_sd, alpha_sd, first_alpha_sd);
  }
  return integrate_staircases(terms, holed_terms(y, seen, holed, speed, sigma2, beta_sd), rep_matrix(0, rows(y), 5), 0,
                              logelr_sd, alpha_sd, first_alpha_sd);
}
