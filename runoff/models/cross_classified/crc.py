"""The cross classified model (Meyers 2019, section 5)."""

from runoff.models.cross_classified.family import Family, Part
from runoff.models.cross_classified.log_data import LevelPriors

FAMILY = Family((Part(),))
MODEL = FAMILY.model("Cross classified", __name__, "crc", LevelPriors, "paid", "incurred")
