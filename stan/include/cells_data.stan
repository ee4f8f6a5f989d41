matrix[W, D] y;                // log(cumulative / premium) less its prior mean; 0 where missing
matrix[W, D] seen;             // 1 where the cell is observed
real gamma_near;               // where gamma is likely to lie, and how closely: these scale the sampler,
real<lower=0> gamma_spread;    // and are no part of the model
