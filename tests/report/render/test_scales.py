import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from spatial_stock.report.render.scales import Axis, scale_of


@given(st.lists(st.floats(-1e200, 1e200) | st.sampled_from([np.nan, np.inf]), max_size=4))
def test_ticks_tell_their_values_and_the_range_holds_every_finite_one(values):
    values = np.array(values, float)
    low, high, ticks = scale_of(Axis("x"), values)
    known = values[np.isfinite(values)]
    assert low < high
    assert ((low - 1e-200 <= known) & (known <= high)).all()
    assert len(set(ticks.values())) == len(ticks) <= 6
    for value, text in ticks.items():
        assert abs(float(text.replace(",", "")) - value) < 0.01 * (high - low)
