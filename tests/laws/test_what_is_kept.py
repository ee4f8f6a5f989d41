"""What is signed stays. Until there are signed closes, that holds of what an earlier valuation retained."""

import pytest
from generated import YEAR_END, generated_choices, generated_triangle
from stages import run_stages

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")


def retained_at_the_year_end(root):
    return {path: path.read_bytes() for path in root.glob("retained/**/2023-12/*")}


@pytest.mark.parametrize(("seed", "months"), [(3, 3), (4, 12)])
def test_no_later_run_or_setting_changes_the_opening(tables, tmp_path, seed, months):
    before = generated_triangle(seed)
    first = run_stages(tmp_path, [before], {"Motor": generated_choices(seed, before, tables)})
    booked = first.rows("headline", line="Motor").iloc[0]
    kept = retained_at_the_year_end(tmp_path)
    assert len(kept) == 5
    now = generated_triangle(seed, valuation=YEAR_END + months)
    for number, settings in enumerate([{}, {"seed": 9, "margin__risk_free_rate": 0.01, "report__model": "odp"}], 1):
        later = run_stages(tmp_path, [now], {"Motor": generated_choices(seed + number, now, tables)}, **settings)
        opening = later.rows("movement", origin="Total").set_index("basis").opening
        assert list(opening[["reserve", "best_estimate"]]) == pytest.approx(
            [booked.reserve, booked.best_estimate], rel=1e-9
        )
        assert retained_at_the_year_end(tmp_path) == kept
