int<lower=1> W;                // origins
int<lower=2> D;                // ages
vector[W] years;               // years from the first origin to each origin
vector[D] span;                // years of development that each a[i] stands for
matrix[W, W] level_precision;  // prior precision of logelr + alpha[w]
real<lower=0> logelr_sd;
real<lower=0> alpha_sd;
real<lower=0> beta_sd;
real<lower=0> gamma_sd;
real<lower=0> rho_shape;
real<lower=0> a_min;
real<lower=a_min> a_max;
