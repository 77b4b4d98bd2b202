"""Rescaling A, y, rows or columns over twenty decades changes nothing but the units."""

import pytest
import rescaling


@pytest.mark.parametrize("first", range(0, 300, 100))
def test_only_the_units_change(client, first):
    findings = {seed: list(rescaling.check(client, seed)) for seed in range(first, first + 100)}
    assert not {seed: found for seed, found in findings.items() if found}
