"""Parts of a file that nothing uses."""

import pytest

from tests.building import POND, model_of

SIZED = POND + "lengths: [10, 20]\nlength_at_age: {mean: 10 * age, sd: 3}\n"


def test_a_fixed_parameter_that_nothing_uses_is_named():
    (warning,) = model_of("parameters: {a: {value: 1}, b: {value: 2}}\nweight: b").warnings
    assert 'nothing uses "a",' in warning


def test_lengths_that_nothing_uses_are_named():
    (warning,) = model_of("derived: {all: {of: biomass, by: year}}", SIZED).warnings
    assert "`lengths` has no effect" in warning


@pytest.mark.parametrize(
    "changes",
    [
        "weight: length",
        "derived: {sizes: {of: numbers, by: [year, length]}}",
        "derived: {small: {of: 'at(numbers, length=12)', by: year}}",
        "derived: {small: {of: 'sum(numbers, lengths=10)', by: year}}",
        "observations: {seen: {table: sizes.csv, of: numbers, sd: 1}}",
        "observations: {seen: {table: all.csv, of: numbers, sd: 1, lengths: 20}}",
    ],
)
def test_any_use_of_lengths_counts(changes):
    tables = {"sizes": "year,length,n\n2001,10,1\n2001,20,1\n", "all": "year,n\n2001,1\n"}
    assert not model_of(changes, SIZED, **tables).warnings
