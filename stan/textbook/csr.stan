// CSR as the monograph states it, with every parameter sampled. It is the check on ../csr.stan.
// `y` has the premium and the prior mean of logelr taken out already.
data {
#include include/shared_data.stan
#include include/cells_data.stan
}
parameters {
  real logelr;
  vector[W - 1] later_alpha;
  vector[D - 1] early_beta;
  real gamma;
  vector<lower=a_min, upper=a_max>[D] a;
}
transformed parameters {
  vector[D] sigma = sqrt(reverse(cumulative_sum(reverse(a .* span))));
  matrix[W, D] mu = rep_matrix(logelr + append_row(0, later_alpha), D)
                    + exp(years * log1m(gamma)) * append_row(early_beta, 0)';
}
model {
  logelr ~ normal(0, logelr_sd);
  later_alpha ~ normal(0, alpha_sd);
  early_beta ~ normal(0, beta_sd);
  gamma ~ normal(0, gamma_sd);
  for (w in 1:W) {
    for (d in 1:D) {
      if (seen[w, d] == 1) y[w, d] ~ normal(mu[w, d], sigma[d]);
    }
  }
}
