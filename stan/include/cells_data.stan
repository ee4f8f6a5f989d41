matrix[W, D] y;                // log(cumulative / premium) less its prior mean; 0 where missing
matrix[W, D] seen;             // 1 where the cell is observed
