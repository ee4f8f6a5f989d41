# The stages of `runoff run`. It keeps them current here: the `${code}` deps follow from each stage's imports, and
# the files that params.yaml names are added.
vars:
  - code: .
stages:
  pull:
    cmd: runoff stage pull
    params: [pull]
    deps:
      - ${code}/flows
      - ${code}/runoff/booking
      - ${code}/runoff/capital
      - ${code}/runoff/core
      - ${code}/runoff/engines
      - ${code}/runoff/errors.py
      - ${code}/runoff/fitting
      - ${code}/runoff/intake
      - ${code}/runoff/methods
      - ${code}/runoff/models
      - ${code}/runoff/scoring
      - ${code}/stan
      - ${code}/tasks/execution
      - ${code}/tasks/pull.py
      - ${code}/tasks/services
      - ${code}/tasks/workspace
    outs:
      - data/triangles.parquet
      - data/source.json
  select:
    cmd: runoff stage select
    params: [select]
    deps:
      - data/triangles.parquet
      - ${code}/flows
      - ${code}/runoff/booking
      - ${code}/runoff/capital
      - ${code}/runoff/core
      - ${code}/runoff/engines
      - ${code}/runoff/errors.py
      - ${code}/runoff/fitting
      - ${code}/runoff/intake
      - ${code}/runoff/methods
      - ${code}/runoff/models
      - ${code}/runoff/scoring
      - ${code}/stan
      - ${code}/tasks/select.py
      - ${code}/tasks/services
      - ${code}/tasks/workspace
    outs:
      - data/selected.parquet
      - results/selection.csv
  fit:
    cmd: runoff stage fit
    params: [seed, fit, tail]
    deps:
      - data/selected.parquet
      - ${code}/flows
      - ${code}/runoff/booking
      - ${code}/runoff/capital
      - ${code}/runoff/closing
      - ${code}/runoff/core
      - ${code}/runoff/engines
      - ${code}/runoff/errors.py
      - ${code}/runoff/fitting
      - ${code}/runoff/intake
      - ${code}/runoff/methods
      - ${code}/runoff/models
      - ${code}/runoff/scoring
      - ${code}/stan
      - ${code}/tasks/execution
      - ${code}/tasks/fit.py
      - ${code}/tasks/services
      - ${code}/tasks/workspace
    outs:
      - data/fits.csv
  validate:
    cmd: runoff stage validate
    params: [select, tail, hindsight]
    deps:
      - data/selected.parquet
      - data/fits.csv
      - ${code}/flows
      - ${code}/runoff/booking
      - ${code}/runoff/capital
      - ${code}/runoff/closing
      - ${code}/runoff/core
      - ${code}/runoff/engines
      - ${code}/runoff/errors.py
      - ${code}/runoff/fitting
      - ${code}/runoff/intake
      - ${code}/runoff/methods
      - ${code}/runoff/models
      - ${code}/runoff/report
      - ${code}/runoff/scoring
      - ${code}/stan
      - ${code}/tasks/execution
      - ${code}/tasks/services
      - ${code}/tasks/validate.py
      - ${code}/tasks/workspace
    outs:
      - results/fits.csv
      - results/fit_notices.csv
      - results/origins.csv
      - results/residuals.csv
      - results/validation.csv
      - results/pairwise.csv
      - results/hindsight.csv
      - results/plots
  dependency:
    cmd: runoff stage dependency
    params: [seed, dependency]
    deps:
      - data/selected.parquet
      - data/fits.csv
      - ${code}/flows
      - ${code}/runoff/booking
      - ${code}/runoff/capital
      - ${code}/runoff/closing
      - ${code}/runoff/core
      - ${code}/runoff/engines
      - ${code}/runoff/errors.py
      - ${code}/runoff/fitting
      - ${code}/runoff/intake
      - ${code}/runoff/methods
      - ${code}/runoff/models
      - ${code}/runoff/scoring
      - ${code}/stan
      - ${code}/tasks/dependency.py
      - ${code}/tasks/execution
      - ${code}/tasks/services
      - ${code}/tasks/workspace
    outs:
      - results/dependency.csv
      - results/dependency_rho.csv
  book:
    cmd: runoff stage book
    params: [seed, fit, tail, margin.models, margin.risk_free_rate, margin.yield_curve, margin.currency, margin.curve_date, report.model]
    deps:
      - data/selected.parquet
      - data/fits.csv
      - ${code}/flows
      - ${code}/runoff/booking
      - ${code}/runoff/capital
      - ${code}/runoff/closing
      - ${code}/runoff/core
      - ${code}/runoff/engines
      - ${code}/runoff/errors.py
      - ${code}/runoff/fitting
      - ${code}/runoff/intake
      - ${code}/runoff/methods
      - ${code}/runoff/models
      - ${code}/runoff/scoring
      - ${code}/stan
      - ${code}/tasks/book.py
      - ${code}/tasks/execution
      - ${code}/tasks/services
      - ${code}/tasks/workspace
    outs:
      - results/booked.csv
      - results/booked_lines.csv
      - results/booked_notices.csv
      - results/booked_against_models.csv
      - results/factors.csv
      - results/judgements.csv
      - results/sensitivities.csv
      - results/gross_net.csv
      - results/components.csv
      - results/balances.csv
      - results/year_ends.csv
  margin:
    cmd: runoff stage margin
    params: [seed, fit, tail, margin]
    deps:
      - data/fits.csv
      - results/booked.csv
      - results/booked_lines.csv
      - ${code}/flows
      - ${code}/runoff/booking
      - ${code}/runoff/capital
      - ${code}/runoff/closing
      - ${code}/runoff/core
      - ${code}/runoff/engines
      - ${code}/runoff/errors.py
      - ${code}/runoff/fitting
      - ${code}/runoff/intake
      - ${code}/runoff/methods
      - ${code}/runoff/models
      - ${code}/runoff/scoring
      - ${code}/stan
      - ${code}/tasks/execution
      - ${code}/tasks/margin.py
      - ${code}/tasks/services
      - ${code}/tasks/workspace
    outs:
      - results/margins.csv
      - data/scenarios.parquet
      - data/capital.parquet
      - results/capital.csv
      - results/cash_flows.csv
      - results/margin_regression.csv
      - results/margin_notices.csv
      - results/risk_adjustment.csv
  diversify:
    cmd: runoff stage diversify
    params: [seed, fit, tail, margin, diversify]
    deps:
      - data/fits.csv
      - results/booked_lines.csv
      - results/margins.csv
      - data/capital.parquet
      - results/dependency.csv
      - ${code}/flows
      - ${code}/runoff/booking
      - ${code}/runoff/capital
      - ${code}/runoff/closing
      - ${code}/runoff/core
      - ${code}/runoff/engines
      - ${code}/runoff/errors.py
      - ${code}/runoff/fitting
      - ${code}/runoff/intake
      - ${code}/runoff/methods
      - ${code}/runoff/models
      - ${code}/runoff/scoring
      - ${code}/stan
      - ${code}/tasks/diversify.py
      - ${code}/tasks/execution
      - ${code}/tasks/margin.py
      - ${code}/tasks/services
      - ${code}/tasks/workspace
    outs:
      - results/diversification.csv
      - results/allocation.csv
      - results/risk_adjustment_allocation.csv
      - results/totals.csv
      - results/total_histogram.csv
  review:
    cmd: runoff stage review
    params: [seed, fit, tail, margin.models, margin.risk_free_rate, margin.yield_curve, margin.currency, margin.curve_date, report.model]
    deps:
      - data/fits.csv
      - results/booked.csv
      - results/booked_lines.csv
      - ${code}/flows
      - ${code}/runoff/booking
      - ${code}/runoff/capital
      - ${code}/runoff/closing
      - ${code}/runoff/core
      - ${code}/runoff/engines
      - ${code}/runoff/errors.py
      - ${code}/runoff/fitting
      - ${code}/runoff/intake
      - ${code}/runoff/methods
      - ${code}/runoff/models
      - ${code}/runoff/scoring
      - ${code}/stan
      - ${code}/tasks/execution
      - ${code}/tasks/review.py
      - ${code}/tasks/services
      - ${code}/tasks/workspace
    outs:
      - results/actual_vs_expected.csv
      - results/movement.csv
      - results/movement_notices.csv
      - results/company_movement.csv
      - retained:
          persist: true
  report:
    cmd: runoff stage report
    params: [seed, pull, select, fit, tail, hindsight, dependency, margin, diversify, report, track]
    deps:
      - data/source.json
      - data/fits.csv
      - data/scenarios.parquet
      - results/fits.csv
      - results/validation.csv
      - results/hindsight.csv
      - results/dependency.csv
      - results/margins.csv
      - results/diversification.csv
      - results/totals.csv
      - results/total_histogram.csv
      - results/actual_vs_expected.csv
      - results/booked.csv
      - results/booked_lines.csv
      - results/booked_notices.csv
      - results/factors.csv
      - results/judgements.csv
      - results/sensitivities.csv
      - results/balances.csv
      - results/movement.csv
      - data/selected.parquet
      - ${code}/flows
      - ${code}/runoff/booking
      - ${code}/runoff/capital
      - ${code}/runoff/closing
      - ${code}/runoff/core
      - ${code}/runoff/engines
      - ${code}/runoff/errors.py
      - ${code}/runoff/fitting
      - ${code}/runoff/intake
      - ${code}/runoff/methods
      - ${code}/runoff/models
      - ${code}/runoff/report
      - ${code}/runoff/scoring
      - ${code}/stan
      - ${code}/tasks/execution
      - ${code}/tasks/margin.py
      - ${code}/tasks/report.py
      - ${code}/tasks/services
      - ${code}/tasks/workspace
    outs:
      - results/report.html
      - results/report.xlsx
      - results/summary.pdf
      - results/headline.csv
      - results/company.csv
      - results/decisions.csv
      - results/ledger.csv
      - results/development.csv
      - results/since_close.csv
      - results/disclosures.xlsx
      - data/answered.json:
          persist: true
      - data/run.json
  track:
    cmd: runoff stage track
    params: [track]
    deps:
      - results/fits.csv
      - results/validation.csv
      - results/report.html
      - results/headline.csv
      - data/run.json
      - ${code}/flows
      - ${code}/runoff/booking
      - ${code}/runoff/capital
      - ${code}/runoff/core
      - ${code}/runoff/engines
      - ${code}/runoff/errors.py
      - ${code}/runoff/fitting
      - ${code}/runoff/intake
      - ${code}/runoff/methods
      - ${code}/runoff/models
      - ${code}/runoff/scoring
      - ${code}/stan
      - ${code}/tasks/services
      - ${code}/tasks/track.py
      - ${code}/tasks/workspace
    outs:
      - results/charts
    metrics:
      - results/metrics.json
plots:
  - Reserve by line:
      template: bar_horizontal
      x: reserve
      y: {results/charts/lines.json: line}
  - Risk margin by line:
      template: bar_horizontal
      x: risk_margin
      y: {results/charts/lines.json: line}
  - Reserve by origin:
      template: bar_horizontal
      x: reserve
      y: {results/charts/origins.json: origin}
  - Expected payments:
      template: linear
      x: year
      y: {results/charts/payments.json: expected}
