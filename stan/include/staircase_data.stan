int<lower=0, upper=1> staircase;  // 1 where every measure has the same cells, with no holes; see staircase.stan
array[W] int ages;                // how many cells each origin has
array[D] int origins;             // and each age
real<lower=0> first_alpha_sd;     // 0 where alpha[1] is fixed at zero
