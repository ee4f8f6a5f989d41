int<lower=1> S;                // unbroken runs of observed origins, over all ages
matrix[W, S] run_y;            // log(cumulative / premium) less its prior mean; 0 outside the run
matrix[W, S] run_seen;         // 1 inside the run
matrix[S, D] run_age;          // 1 at the age that the run lies in
matrix[W, W] shift;            // 1 just below the diagonal
real<lower=0> rho_spread;      // scales the sampler, and is no part of the model
