from dataclasses import replace

import numpy as np
import pytest
from support import fitted, run_model, triangle

from runoff.core.elpd import elpd
from runoff.scoring.new_valuation import actual_against_expected
from runoff.scoring.one_fit import density_scores

SQUARE = triangle()
LATER = replace(SQUARE, valuation=SQUARE.valuation + 12)


def test_macks_expected_movement_is_the_factors_and_the_actual_is_the_new_diagonal():
    earlier = run_model(SQUARE, "mack")
    *origins, total = actual_against_expected(earlier, run_model(LATER, "mack"))
    assert (origins[-1]["expected"], origins[-1]["actual"]) == pytest.approx(
        (1413 * (earlier.details["factors"][0] - 1), 1270)
    )
    assert "actual" not in origins[0]
    assert total["elpd_next"] == density_scores(earlier, SQUARE)["elpd_next"]
    assert total["actual"] == LATER.latest_diagonal("paid").sum() - 32_601
    assert total["change"] == pytest.approx(run_model(LATER, "mack").total().mean() - earlier.total().mean())


@pytest.mark.xdist_group("fits")
def test_elpd_test_is_that_of_the_new_cells():
    earlier = fitted("cay", "incurred")
    total = actual_against_expected(earlier, run_model(LATER, "mack", "incurred"))[-1]
    density = earlier.lognormal.log_density(SQUARE.values["incurred"], SQUARE.calendar == 1)
    assert total["elpd_test"] == pytest.approx(elpd(density))
    assert np.isfinite(total["percentile"])
