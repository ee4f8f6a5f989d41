"""The models, by name."""

from runoff.models import cay, crc, csr, custom, ipi, mack, odp, scc
from runoff.models.base import Model

MODELS: dict[str, Model] = {
    "mack": mack.MODEL,
    "odp": odp.MODEL,
    "crc": crc.MODEL,
    "scc": scc.MODEL,
    "csr": csr.MODEL,
    "cay": cay.MODEL,
    "ipi": ipi.MODEL,
    "stan": custom.PLAIN,
    "stan_marginal": custom.MARGINAL,
}
