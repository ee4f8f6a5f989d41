"""The stochastic Cape Cod model (Meyers 2019, section 6)."""

from runoff.models.cross_classified.family import Family, Part
from runoff.models.cross_classified.log_data import BasePriors

FAMILY = Family((Part(),), cape_cod=True)
MODEL = FAMILY.model("Stochastic Cape Cod", __name__, "scc", BasePriors, "paid", "incurred")
