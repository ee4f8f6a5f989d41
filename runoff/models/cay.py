"""The correlated accident year model (Meyers 2019, section 8)."""

from runoff.models.cross_classified import Family, Part
from runoff.models.log_data import CorrelationPriors

FAMILY = Family((Part(rho="rho"),))
MODEL = FAMILY.model("Correlated accident year", __name__, "cay", CorrelationPriors, "incurred")
