// CAY's likelihood, cell by cell: each mean takes rho times the previous origin's error.
real correlated_cells(matrix y, matrix seen, vector level, vector beta, real rho, vector sigma) {
  real total = 0;
  for (d in 1:cols(y)) {
    real error = 0;
    for (w in 1:rows(y)) {
      if (seen[w, d] == 1) {
        real mu = level[w] + beta[d] + rho * error;
        total += normal_lpdf(y[w, d] | mu, sigma[d]);
        error = y[w, d] - mu;
      } else {
        error = 0;
      }
    }
  }
  return total;
}
