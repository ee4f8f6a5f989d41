# Made-up judgements for the stored workspace.
format: 1
default:
  incurred: {average: simple}
  ultimates:
    default:
      weights: {paid_chain_ladder: 0.4, incurred_chain_ladder: 0.6}
      why: mature years, where the two agree
lines:
  # No model has a weight and each tail has its sd, so the tests hold this line's whole bridge, and its margin.
  Commercial auto:
    paid:
      recent: 4
      exclude: [{origin: 1992, age: 36, why: one large settlement}]
      factors: {48: {value: 1.05, why: between the two ratios}}
      tail: {factor: 1.02, sd: 0.01, why: a few claims are still open}
    incurred:
      average: medial
      exclude_diagonals: [1993]
      tail: {factor: 1.01, sd: 0.005}
    expected_loss_ratio: {default: 0.72, 1996: {value: 0.75, why: rates were cut}}
    cape_cod: {trend: 0.02, decay: 0.8}
    ultimates:
      1994: {amount: 5300, why: the claims department's review}
      1995: {weights: {paid_benktander: 0.5, incurred_cape_cod: 0.5}}
      1996: {weights: {incurred_bf: 0.75, expected_loss_ratio: 0.25}, why: too young for factors alone}
    spread: recommended
  # A model has a weight and the tail has no sd, so they hold only this line's opening and its other origins.
  Personal auto:
    paid:
      average: geometric
      benchmark: {file: market.csv, weight: 0.3, why: the market's pattern}
      tail: 1.005
    expected_loss_ratio: 0.74
    ultimates:
      1995: {weights: {incurred_chain_ladder: 0.5, recommended: 0.5}, why: a second opinion}
      1996: {weights: {paid_bf: 1}}
    spread: {model: recommended, by: shifting}
