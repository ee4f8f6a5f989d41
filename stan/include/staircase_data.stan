int<lower=0> K;                         // the ages that have holes, a beta and independent errors
array[K] int<lower=1, upper=D> holed;
int<lower=0, upper=1> unbroken;         // 1 unless a measure with correlated errors has holes
real<lower=0> first_alpha_sd;           // 0 where alpha[1] is fixed at zero
