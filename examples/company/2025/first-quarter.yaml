# The example company's first quarter of 2025, booked on the ultimates that were last signed; see docs/closing.md.
format: 1
company:
  name: Example Mutual
  currency: EUR
  rates: {USD: 0.93}
  curves: {USD: 0.045}
  segments:
    Motor: [Motor injury, Motor damage, Motor large]
    Commercial: [Property, Liability, Marine, Cyber]
  history: {file: ultimates.csv}
default:
  ulae: {rate: 0.05, why: the expense study of last year}
  expected_loss_ratio: 0.7
  ultimates:
    default: {weights: {last_close: 1}, why: the quarters are closed fast}
    latest: {weights: {expected_loss_ratio: 1}, why: too young for its own data}
lines:
  Motor injury:
    ulae: {rate: 0.07, why: this line has its own claims department}
    loads: [{name: Events not in the data, rate: 0.02}]
    ceded: [{quota_share: 0.3, origins: [2023, 2024, 2025], unrecoverable: 0.01}]
  Motor damage:
    expected_loss_ratio: 0.66
  Motor large gross:
    ceded: [{name: Excess of loss, unrecoverable: 0.02}]
  Property:
    currency: USD
    expected_loss_ratio: 0.55
    set_aside:
      - name: Storm
        origin: 2023
        paid: {12: 800, 24: 2600, 27: 3000}
        incurred: {12: 3000, 24: 4100, 27: 4300}
        ultimate: 5200
        sd: 800
  Liability:
    loads:
      - {name: Older years, amount: 1430, sd: 800, origin: prior}
      - {name: Court backlog, amount: 600}
    ceded: [{name: Whole-account treaty, quota_share: 0.2}]
  Marine:
    earned: {latest: 0.125, latest-1: 0.625}
  Cyber:
    expected_loss_ratio: 0.55
    spread: {cv: 0.6}
