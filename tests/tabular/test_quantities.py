"""Numbers and units as people write them."""

import math

from hypothesis import given
from hypothesis import strategies as st

from ev_charging_env.tabular import powers, quantities


@given(
    st.integers(0, 10**9),
    st.sampled_from([(",", "."), (".", ","), (" ", ","), ("'", "."), ("", ",")]),
)
def test_numbers_read_the_same_in_any_convention(hundredths, marks):
    written = f"{hundredths / 100:,.2f}".translate({ord(","): marks[0], ord("."): marks[1]})
    assert quantities.number(written, mark="") == hundredths / 100


@given(st.text("0123456789.,;/x kWw-e+°'\"", max_size=25))
def test_no_cell_crashes_a_reader(cell):
    assert not powers.power(cell, ".").value < 0
    assert math.isnan(angle := quantities.degrees(cell)) or angle == quantities.degrees(f" {cell} ")
