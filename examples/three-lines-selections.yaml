# A review of three-lines.xlsx, with judgements made up to show the format; docs/booking.md walks through it.
format: 1
default:
  paid: {average: volume, tail: auto}
  incurred: {average: volume, tail: auto}
  ultimates:
    default:
      weights: {paid_chain_ladder: 0.5, incurred_chain_ladder: 0.5}
      why: mature years, where the two agree
    1997:
      weights: {incurred_bf: 1}
      why: too young for factors alone
  spread: recommended
lines:
  Commercial auto:
    expected_loss_ratio: {value: 0.75, why: about the average of the earlier years}
    incurred:
      exclude: [{origin: 1988, age: 12, why: far above every later year}]
  Personal auto:
    expected_loss_ratio: {value: 0.74, why: the level of the three years before}
  Workers comp:
    expected_loss_ratio: {value: 0.45, why: recent years are near 0.35 and this one has started worse}
    ultimates:
      default:
        weights: {incurred_chain_ladder: 0.5, recommended: 0.5}
        why: claims stay open for long, so paid factors say little
