import math

from spatial_stock.results.wording import number_text


def test_rounding_error_is_shown_as_0_and_a_small_quantity_is_not():
    assert number_text(7.987e-17, scale=800) == number_text(-0.0) == "0"
    assert number_text(-1.7e-18, ".2f", scale=1) == "0.00"
    for scale in (0, 1e-15, math.inf, math.nan):
        assert number_text(7.987e-17, scale=scale) == "7.987e-17"
