import os
import signal

import pytest

import bufferplan
from tests.support.certificates import make_certificates
from tests.support.postgres import Postgres
from tests.support.servers import Servers

# `make quick` leaves out what is marked `slow`. Whatever uses one of these fixtures, or has an id
# that starts in one of these ways, is marked unasked. So are all but a property test's first seeds.
QUICK_SEEDS = 16
TESTED_SEEDS = 32  # `make thorough` has the rest
SLOW_FIXTURES = {"server", "servers", "postgres"}
SLOW_TESTS = (
    "tests/clients/linefiles/test_in_libreoffice.py",
    "tests/clients/linefiles/test_memory.py",
    "tests/clients/test_cli.py",
    "tests/compatibility/test_databases.py",
    "tests/evaluator_service/test_exact_values.py::test_fifty_buffers",
    "tests/evaluator_service/test_exact_values.py::test_the_reference_cases",
    "tests/evaluator_service/test_precision.py",
    "tests/evaluator_service/test_properties.py::test_results_are_bit_identical",
    "tests/optimizer_service/test_improve.py::test_the_first_five",
    "tests/optimizer_service/test_money.py",
    "tests/optimizer_service/test_search_quality.py",
    "tests/service_runtime/test_access.py",
    "tests/service_runtime/test_rotation.py",
    "tests/system/",
    "tests/ui/",
)
# `make test` leaves these to `make thorough`. Each is a long check, of which a shorter or similar
# case stays in `make test`.
THOROUGH_TESTS = (
    "test_default_intervals_cover_an_exact_value_95_times_in_100[failures1",
    "test_default_intervals_cover_an_exact_value_95_times_in_100[failures0",
    "test_a_long_lines_frontier_is_near_what_searches_of_its_totals_find",
    "test_gradient_comes_within_a_thousandth_of_the_best_known[machining-30]",
    "test_gradient_comes_within_a_thousandth_of_the_best_known[long-100]",
    "test_gradient_finds_what_enumeration_finds[line1",
    "test_with_shifts_no_exchange_of_slots_gains_a_thousandth[line1",
    "test_untidy_logs_of_random_lines_give_back_their_means[nothing under 30 s]",
    "test_default_intervals_cover_an_exact_value_95_times_in_100[failures2",
    "test_gradient_finds_what_enumeration_finds_with_machines_scrap_and_the_time_clock",
    "test_gradient_comes_within_a_thousandth_of_the_best_known[bottling]",
    "test_the_engine_plant_beats_todays_buffers",
    "test_a_target_takes_few_slots_and_little_more_work_than_one_search[tempelmeier-a]",
    "test_a_stopped_frontier_still_gives_a_whole_curve[400-liba]",
    "test_every_heuristic_ends_within_half_a_percent[seong-14]",
    "test_its_unfinished_sessions_end_as_new_ones_do[9139171-postgresql]",
    "test_embedded_runs_share_a_file_and_an_interrupted_one_resumes[2]",
)


def pytest_configure():
    # A shell starts a background job with SIGINT ignored, and the processes that tests start would
    # inherit that. A handler is not inherited.
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        seed = item.callspec.params.get("seed", 0) if hasattr(item, "callspec") else 0
        if item.name.startswith(THOROUGH_TESTS) or seed >= TESTED_SEEDS:
            item.add_marker("thorough")
        if (
            item.name.startswith(THOROUGH_TESTS)
            or SLOW_FIXTURES.intersection(item.fixturenames)
            or item.nodeid.startswith(SLOW_TESTS)
            or seed >= QUICK_SEEDS
        ):
            item.add_marker("slow")


@pytest.fixture(scope="session", autouse=True)
def _own_environment(tmp_path_factory):
    """No test sees the developer's settings, or touches their sessions."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("BUFFERPLAN_")]:
            patch.delenv(name)
        patch.setenv(
            "BUFFERPLAN_DATABASE", f"sqlite:///{tmp_path_factory.mktemp('data')}/default.db"
        )
        yield


@pytest.fixture(scope="session")
def client(_own_environment):
    """Both services in this process, over real gRPC."""
    with bufferplan.connect() as client:
        yield client


@pytest.fixture
def servers(tmp_path):
    with Servers(tmp_path) as servers:
        yield servers


@pytest.fixture(scope="session")
def postgres():
    pytest.importorskip("pgserver", reason="pgserver has no wheel for this Python")
    with Postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)])
def url(request, tmp_path):
    """An empty database of each kind."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/new/sessions.db"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    return make_certificates(tmp_path_factory.mktemp("certificates"))
