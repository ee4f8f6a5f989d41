# Every key and word of selections.yaml. Each line is a case, and is booked on triangle.csv, which is made up.
format: 1
default:
  paid: {recent: 5}
  expected_loss_ratio: {value: 0.7, why: the plan}
  berquist_sherman: {trend: 0.04}
  ultimates:
    default: {weights: {paid_chain_ladder: 0.5, incurred_bf: 0.5}, why: the usual blend}
lines:
  Volume and simple:
    paid: {average: volume, recent: all}
    incurred: {average: simple, recent: 3}
  Medial and geometric:
    paid: {average: medial}
    incurred: {average: {value: geometric, why: steadier}}
  Exclusions:
    paid:
      exclude: [{origin: 2021, age: 24, why: one large claim}]
    incurred:
      exclude_diagonals: [2020, 2023]
  Typed factors and tails:
    paid:
      factors: {12: {value: 2.2, why: as last year}, 36: 1.15}
      tail: 1.04
    incurred:
      tail: {factor: 1.01, sd: 0.005, years: 3, why: from a larger book}
  Exponential and inverse power:
    paid:
      tail: {factor: exponential, from_age: 24, to_age: 60}
    incurred:
      tail: {factor: inverse_power, years: 10}
  Weibull and Bondy:
    paid: {tail: weibull}
    incurred: {tail: bondy}
  Automatic tails:
    paid: {tail: auto}
    incurred: {tail: auto}
  Benchmarks:
    paid:
      benchmark: {file: developed.csv, weight: 0.4}
    incurred:
      benchmark: {file: factor.csv}
    count:
      benchmark: {file: to_ultimate.csv, weight: 0.1}
  Floor:
    incurred:
      factors: {72: 0.95}
      floor_for_bf: true
  Claims and their size:
    count: {average: simple, recent: 4, factors: {12: 1.2}, tail: 1.002}
    severity: {average: medial, exclude: [{origin: 2019, age: 12}], tail: 1.03}
    ultimates:
      default:
        weights: {frequency_severity: 0.5, paid_berquist_sherman: 0.25, incurred_berquist_sherman: 0.25}
  Expected losses:
    expected_loss_ratio: {default: 0.68, 2024: 0.8}
    cape_cod:
      trend: 0.03
      decay: 0.75
      on_level: {2018: 1.1, 2019: 1.05}
      loss_level: {2018: 0.9}
    ultimates:
      default: {weights: {incurred_chain_ladder: 1}}
      2021: {weights: {paid_cape_cod: 0.3, incurred_cape_cod: 0.7}}
      2022: {weights: {paid_benktander: 0.6, incurred_benktander: 0.4}}
      2023: {weights: {paid_bf: 0.8, expected_loss_ratio: 0.2}}
      2024: {amount: 9900, why: pricing}
  Future rates:
    inflation: {file: index.csv, future: [0.05, 0.03], why: wages}
  Munich:
    ultimates:
      2024: {weights: {paid_munich: 0.5, incurred_munich: 0.5}}
  Models:
    ultimates:
      2024: {weights: {recommended: 0.5, "mack:incurred": 0.5}}
    spread: odp
  Scaling:
    spread: {model: odp, by: scaling}
  Shifting:
    spread: {model: recommended, by: shifting}
  Motor:
    paid: {average: simple}
    expected_loss_ratio: 0.8
  Motor net:
    expected_loss_ratio: 0.6
