// Hierarchical growth curves (Cooney 2017):
//   C[w, d] / premium[w] ~ normal(loss_ratio[w] * G(age[d]; omega, theta), loss_sd)
data {
  int<lower=1> W;
  int<lower=2> D;
  vector<lower=0>[D] age;  // years
  matrix[W, D] y;          // cumulative / premium; 0 where missing
  matrix[W, D] seen;
  int<lower=0, upper=1> weibull;  // else log-logistic
}
transformed data {
  real cells = sum(seen);
  vector[D] log_age = log(age);
}
parameters {
  real<lower=0> omega;
  real<lower=0> theta;
  vector<lower=0>[W] loss_ratio;
  real mu_lr;
  real<lower=0> sd_lr;
  real<lower=0> loss_sd;
}
model {
  vector[D] z = omega * (log_age - log(theta));
  vector[D] growth = inv_logit(z);
  if (weibull) {  // CmdStan 2.27 cannot compile `?:` on vector expressions
    growth = -expm1(-exp(z));
  }
  omega ~ lognormal(0, 0.5);
  theta ~ lognormal(0, 0.5);
  mu_lr ~ normal(0, 0.5);
  sd_lr ~ lognormal(0, 0.5);
  loss_sd ~ lognormal(0, 0.7);
  loss_ratio ~ lognormal(mu_lr, sd_lr);
  target += -cells * log(loss_sd) - 0.5 * sum(square(y - (loss_ratio * growth') .* seen)) / square(loss_sd);
}
