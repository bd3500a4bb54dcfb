import pytest
from scipy import stats

from bufferplan_theory.statistics import interval, leader, paired, t_quantile


@pytest.mark.parametrize("degrees", [1, 2, 3, 4, 9, 31, 100, 200, 201, 9_999])
def test_t_quantile_is_scipys(degrees):
    assert t_quantile(degrees) == pytest.approx(stats.t.ppf(0.975, degrees), rel=1e-8)


def test_table_5_7_gives_the_published_paired_interval():
    first = [645809, 650929, 647366, 651672, 644689, 651590, 646329, 651822, 648823, 651469]
    second = [642097, 647573, 644907, 648316, 640807, 647887, 643114, 649662, 645130, 648163]
    first, second = ([value / 1e6 for value in each] for each in (first, second))
    assert paired(first, second) == pytest.approx((0.0032842, 0.000402), abs=5e-7)
    assert interval(first) == pytest.approx((0.6490498, 0.001997834), abs=5e-7)  # Table 5.6


def test_equal_values_give_their_own_value_and_no_width():
    assert interval([1 / 300] * 10) == (1 / 300, 0)


def test_the_leader_is_chosen_on_the_replications_that_all_have():
    assert leader([[1.0, 2.0, 9.0], [1.1, 2.1], [1.1, 2.1, 0.0]]) == 1
