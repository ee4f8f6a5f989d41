# The stages of `runoff run`. It keeps them current here, and adds the files that params.yaml names to their deps.
vars:
  - code: .
stages:
  pull:
    cmd: runoff stage pull
    params: [pull]
    deps:
      - ${code}/tasks/pull.py
      - ${code}/runoff/schedule_p
      - ${code}/runoff/intake
      - ${code}/runoff/tidy.py
      - ${code}/runoff/triangle.py
    outs:
      - data/triangles.parquet
      - data/source.json
  select:
    cmd: runoff stage select
    params: [select]
    deps:
      - data/triangles.parquet
      - ${code}/tasks/select.py
      - ${code}/runoff/selection.py
      - ${code}/runoff/intake
      - ${code}/runoff/schedule_p
      - ${code}/runoff/tidy.py
      - ${code}/runoff/triangle.py
    outs:
      - data/selected.parquet
      - results/selection.csv
  fit:
    cmd: runoff stage fit
    params: [seed, fit]
    deps:
      - data/selected.parquet
      - ${code}/tasks/fit.py
      - ${code}/tasks/batches.py
      - ${code}/stan
      - ${code}/runoff/models
      - ${code}/runoff/engines
      - ${code}/runoff/scoring/density.py
      - ${code}/runoff/tail.py
      - ${code}/runoff/fitting.py
      - ${code}/runoff/jobs.py
      - ${code}/runoff/forecast.py
      - ${code}/runoff/lognormal.py
      - ${code}/runoff/triangle.py
      - ${code}/runoff/fingerprint.py
      - ${code}/runoff/storage.py
      - ${code}/runoff/seeds.py
      - ${code}/runoff/options.py
      - ${code}/runoff/errors.py
      - ${code}/runoff/files.py
    outs:
      - data/fits.csv
  validate:
    cmd: runoff stage validate
    params: [tail]
    deps:
      - data/selected.parquet
      - data/fits.csv
      - ${code}/tasks/validate.py
      - ${code}/tasks/batches.py
      - ${code}/tasks/fitted.py
      - ${code}/runoff/scoring
      - ${code}/runoff/summary.py
      - ${code}/runoff/tables.py
      - ${code}/runoff/tail.py
      - ${code}/runoff/capital
      - ${code}/runoff/plots
    outs:
      - results/fits.csv
      - results/origins.csv
      - results/residuals.csv
      - results/validation.csv
      - results/pairwise.csv
      - results/plots
  dependency:
    cmd: runoff stage dependency
    params: [seed, dependency]
    deps:
      - data/selected.parquet
      - data/fits.csv
      - ${code}/tasks/dependency.py
      - ${code}/tasks/batches.py
      - ${code}/tasks/fitted.py
      - ${code}/runoff/dependency.py
      - ${code}/runoff/scoring
    outs:
      - results/dependency.csv
      - results/dependency_rho.csv
  margin:
    cmd: runoff stage margin
    params: [tail, margin]
    deps:
      - data/fits.csv
      - ${code}/tasks/margin.py
      - ${code}/tasks/batches.py
      - ${code}/tasks/fitted.py
      - ${code}/runoff/capital
      - ${code}/runoff/summary.py
      - ${code}/runoff/tail.py
    outs:
      - results/margins.csv
      - data/scenarios.parquet
      - results/capital.csv
      - results/cash_flows.csv
      - results/margin_regression.csv
  diversify:
    cmd: runoff stage diversify
    params: [seed, tail, margin, diversify]
    deps:
      - data/fits.csv
      - results/margins.csv
      - results/dependency.csv
      - ${code}/tasks/diversify.py
      - ${code}/tasks/batches.py
      - ${code}/tasks/fitted.py
      - ${code}/tasks/margin.py
      - ${code}/runoff/summary.py
      - ${code}/runoff/tail.py
      - ${code}/runoff/capital
    outs:
      - results/diversification.csv
      - results/allocation.csv
      - results/totals.csv
  review:
    cmd: runoff stage review
    params: [tail]
    deps:
      - data/fits.csv
      - ${code}/tasks/review.py
      - ${code}/tasks/batches.py
      - ${code}/tasks/fitted.py
      - ${code}/runoff/summary.py
      - ${code}/runoff/tail.py
      - ${code}/runoff/scoring
    outs:
      - results/actual_vs_expected.csv
      - retained:
          persist: true
  report:
    cmd: runoff stage report
    params: [seed, pull, select, fit, tail, dependency, margin, diversify, report, track]
    deps:
      - data/source.json
      - data/fits.csv
      - data/scenarios.parquet
      - results/fits.csv
      - results/validation.csv
      - results/dependency.csv
      - results/margins.csv
      - results/diversification.csv
      - results/totals.csv
      - results/actual_vs_expected.csv
      - ${code}/tasks/report.py
      - ${code}/tasks/batches.py
      - ${code}/tasks/fitted.py
      - ${code}/tasks/provenance.py
      - ${code}/runoff/report
      - ${code}/runoff/plots
      - ${code}/runoff/record.py
      - ${code}/runoff/backtest.csv
      - ${code}/runoff/versions.py
    outs:
      - results/report.html
      - results/report.xlsx
  track:
    cmd: runoff stage track
    params: [track]
    deps:
      - results/fits.csv
      - results/validation.csv
      - results/report.html
      - ${code}/tasks/track.py
      - ${code}/tasks/tracking.py
      - ${code}/tasks/provenance.py
    metrics:
      - results/metrics.json
