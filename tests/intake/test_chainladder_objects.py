"""Conversion to and from chainladder."""

import numpy as np
import pytest
from support import triangle

import runoff

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
BASE = triangle()


def test_a_round_trip_through_chainladder():
    back = runoff.from_chainladder(runoff.to_chainladder(BASE))
    assert (back.key, back.valuation) == (BASE.key, BASE.valuation)
    np.testing.assert_array_equal(back.values["incurred"], BASE.known("incurred"))
    np.testing.assert_array_equal(back.premium, BASE.premium)
