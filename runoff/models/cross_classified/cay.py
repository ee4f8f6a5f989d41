"""The correlated accident year model (Meyers 2019, section 8)."""

from runoff.models.cross_classified.family import Family, Part
from runoff.models.cross_classified.log_data import CorrelationPriors

FAMILY = Family((Part(rho="rho"),))
MODEL = FAMILY.model("Correlated accident year", __name__, "cay", CorrelationPriors, "incurred")
