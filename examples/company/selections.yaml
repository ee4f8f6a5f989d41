# The selections of a simulated company, with every kind of component; see docs/company.md.
format: 1
company:
  name: Example Mutual
  currency: EUR
  rates: {USD: 0.92}
  curves: {USD: 0.045}
  segments:
    Motor: [Motor injury, Motor damage, Motor large]
    Commercial: [Property, Liability, Marine, Cyber]
default:
  ulae: {rate: 0.05, why: the expense study of last year}
  ultimates:
    default: {weights: {paid_chain_ladder: 0.5, incurred_chain_ladder: 0.5}}
lines:
  Motor injury:
    ulae: {file: expense.csv, method: kittel, why: this line has its own claims department}
    loads:
      - {name: Events not in the data, rate: 0.02, why: a change in the law on care costs}
    ceded:
      - {quota_share: 0.3, origins: [2023, 2024], unrecoverable: 0.01, why: the treaty began in 2023}
  Motor large gross:
    ceded:
      - {name: Excess of loss, unrecoverable: 0.02, why: the recoveries are the line Motor large ceded}
  Property:
    currency: USD
    set_aside:
      - name: Storm
        origin: 2023
        paid: {12: 800, 24: 2600}
        incurred: {12: 3000, 24: 4100}
        ultimate: 5200
        sd: 900
        why: the loss adjusters' estimate
  Liability:
    expected_loss_ratio: 0.68
    ultimates:
      latest: {weights: {incurred_bf: 1}}
    loads:
      - {name: Older years, amount: 1500, sd: 800, origin: prior, why: disease claims from before 2015}
      - {name: Court backlog, amount: 600, why: settlements are being delayed}
    ceded:
      - {name: Whole-account treaty, quota_share: 0.2}
  Marine:
    earned: {latest: 0.5, why: these are underwriting years of annual policies}
  Cyber:
    ultimates:
      2024: {amount: 400, why: the pricing estimate}
    spread: {cv: 0.6}
