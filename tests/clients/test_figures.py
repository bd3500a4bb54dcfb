"""How estimates are rounded and worded."""

import pytest

from bufferplan import Estimate
from bufferplan.formatting import money, significant
from bufferplan.summaries import figures


@pytest.mark.parametrize(
    ("mean", "half_width", "text"),
    [
        (15.529, 0.039, "15.53 ± 0.04"),
        (61.1512, 0.113, "61.15 ± 0.11"),
        (4.499, 0.0996, "4.50 ± 0.10"),
        (937.4, 3.3, "937 ± 3"),
        (2_888.2, 57.0, "2,890 ± 60"),
        (-0.001, 0.3, "0.0 ± 0.3"),
        (1_633.2, 15.1, "1,633 ± 15"),
        (1 / 300, 0.0, "0.00333333 ± 0"),
        (60.0, 0.0, "60 ± 0"),
        (100 / 3, 1e-14, "33.3333 ± 0"),
        (0.0, 0.0, "0 ± 0"),
    ],
)
def test_a_mean_has_the_digits_that_its_interval_supports(mean, half_width, text):
    assert str(Estimate(mean, half_width, "parts/h")) == f"{text} parts/h"


def test_a_figure_in_a_sentence_has_three_digits_at_most():
    shown = [significant(value) for value in (66.462, 32_779, 0.0036607, 99.97)]
    assert shown == ["66.5", "32,800", "0.00366", "100"]
    assert figures.rounded(Estimate(66.462, 4.0, "parts/h")) == "66 parts/h"


@pytest.mark.parametrize(
    ("difference", "change"),
    [
        ((1.5, 0.02), ("+3.00 ± 0.04%", 1)),
        ((-1.5, 0.02), ("-3.00 ± 0.04%", -1)),
        ((0.1, 0.2), ("+0.2 ± 0.4% (within noise)", 0)),
        ((1e-13, 1e-14), ("the same", 0)),
    ],
)
def test_a_change_is_a_percentage_of_its_base(difference, change):
    assert figures.relative_change(Estimate(*difference, "parts/h"), 50) == change


def test_lead_times_in_different_units_are_shown_in_one():
    own, base = Estimate(900, 3, "s"), Estimate(10, 0.05, "min")
    figure = figures.lead_time(own, base, Estimate(300, 1.8, "s"), limit=1_200)
    assert figure[:3] == ("Lead time (at most 20 min)", "15.00 ± 0.05 min", "10.00 ± 0.05 min")
    assert figure.change.text == "+50.0 ± 0.3%"


def test_money_has_its_cents_and_more_digits_only_if_it_needs_them():
    shown = [money(amount, "€") for amount in (1_200, -7.5, 0.5, 0.0125)]
    assert shown == ["€1,200", "-€7.50", "€0.50", "€0.0125"]
