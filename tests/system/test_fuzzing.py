"""A few cases of each target, so that `make fuzz` keeps working."""

import pytest

from tests.fuzzing.running import TARGETS, run_cases


@pytest.mark.parametrize("target", TARGETS)
def test_the_first_cases_end_well_and_in_more_than_one_way(target, tmp_path):
    outcomes, failures = run_cases(target, 1, range(15), tmp_path)
    assert not failures, "\n".join(failures.values())
    assert len(outcomes) > 1
