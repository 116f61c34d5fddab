import os
from pathlib import Path

import pytest
from django.db import connection
from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.world", "tests.shared_fits"]

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=50,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real recordings, which is not part of the project."""
    folder = Path(os.environ.get("PULSECASE_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the real recordings are missing; set PULSECASE_DATA to their folder")
    return folder.resolve()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return fail_skips_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return fail_skips_in_ci((yield))


def fail_skips_in_ci(report):
    if report.skipped and os.environ.get("CI") == "true":
        report.outcome = "failed"
        report.longrepr = f"A skip is a failure under CI=true: {report.longrepr}"
    return report


def pytest_addoption(parser):
    parser.addoption(
        "--database-only", action="store_true", help="only the tests that use the suite's database"
    )


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Tests marked for one database are left to the run on that database; CI makes both runs."""
    other = {"sqlite": "postgresql", "postgresql": "sqlite"}[connection.vendor]

    def wanted(item):
        uses_database = item.get_closest_marker("django_db") or {"db", "transactional_db"} & set(
            item.fixturenames
        )
        return not item.get_closest_marker(other) and (uses_database or not config.option.database_only)

    for item in items:
        if "shared_data" in item.fixturenames:
            item.add_marker("slow")
    config.hook.pytest_deselected(items=[item for item in items if not wanted(item)])
    items[:] = filter(wanted, items)
