"""The integrated paid and incurred model (Meyers 2019, section 9)."""

from runoff.models.cross_classified.family import Family, Part
from runoff.models.cross_classified.log_data import Priors

FAMILY = Family((Part("paid", "a_paid", gamma="gamma", free_last_beta=True), Part("incurred", "a_incurred", rho="rho")))
MODEL = FAMILY.model("Integrated paid and incurred", __name__, "ipi", Priors, "paid", "incurred")
