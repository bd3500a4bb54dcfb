"""How the benchmarks write the figures of docs/background/performance.md."""

import pytest

from benchmarks.tables import missed, percent_change, rounded


@pytest.mark.parametrize(
    ("value", "shown"), [(28_886, "29,000"), (9.96, "10"), (1, "1.0"), (0.198, "0.20"), (0, "0")]
)
def test_a_timing_keeps_two_digits(value, shown):
    assert rounded(value) == shown


@pytest.mark.parametrize(
    ("mean", "half_width", "shown"),
    [
        (0.00116, 0.00042, "+0.12% ± 0.04%"),
        (-0.03787, 0.00151, "-3.8% ± 0.2%"),
        (0.00123, 0.00097, "+0.1% ± 0.1%"),
        (0, 0, "0%"),
    ],
)
def test_a_change_is_rounded_to_its_interval(mean, half_width, shown):
    assert percent_change(mean, half_width) == shown


def test_only_a_missed_target_is_mentioned():
    assert missed(2_000, at_least=2_000) == missed(3, at_most=3) == missed(5) == ""
    assert "at least 2,000" in missed(1_999, at_least=2_000)
    assert "at most 3" in missed(3.1, at_most=3)
