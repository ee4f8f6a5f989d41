"""The integrated paid and incurred model (Meyers 2019, section 9).

It fits CSR to paid losses and CAY to incurred ones, with the same level for each origin in both.
"""

from runoff.models.cross_classified.family import Family, Part
from runoff.models.cross_classified.log_data import Priors

PAID = Part("paid", a="a_paid", gamma="gamma", free_last_beta=True)
INCURRED = Part("incurred", a="a_incurred", rho="rho")
FAMILY = Family((PAID, INCURRED))
MODEL = FAMILY.model("Integrated paid and incurred", __name__, "ipi", Priors, "paid", "incurred")
