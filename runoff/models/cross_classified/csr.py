"""The changing settlement rate model (Meyers 2019, section 7)."""

from runoff.models.cross_classified.family import Family, Part
from runoff.models.cross_classified.log_data import SettlementPriors

FAMILY = Family((Part(gamma="gamma"),))
MODEL = FAMILY.model("Changing settlement rate", __name__, "csr", SettlementPriors, "paid")
