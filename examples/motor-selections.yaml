# Judgements for motor-by-quarter.csv, which is simulated; docs/closing.md walks through them.
format: 1
default:
  paid:
    recent: 5
    tail: {factor: 1.005, why: a few claims are still open after ten years}
  incurred:
    recent: 5
  expected_loss_ratio: {value: 0.7, why: the plan}
  ultimates:
    default: {weights: {paid_chain_ladder: 0.5, incurred_bf: 0.5}}
