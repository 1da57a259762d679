import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")
os.environ |= {"MLFLOW_DISABLE_TELEMETRY": "true", "DO_NOT_TRACK": "true"}
for name in ("MLFLOW_TRACKING_URI", "MLFLOW_RUN_ID"):
    os.environ.pop(name, None)


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    os.environ["OPTBENCH_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("OPTBENCH_TEST_DATA")
    if not folder:
        pytest.skip("OPTBENCH_TEST_DATA does not name the folder of public test files")
    return Path(folder)


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import Error, sync_playwright

    from benchmarks.browser import launch

    with sync_playwright() as playwright:
        try:
            chromium = launch(playwright)
        except Error:
            pytest.skip("no Chromium: install it, or run `playwright install chromium`")
        yield chromium
        chromium.close()


@pytest.fixture(scope="session")
def _blank_database(tmp_path_factory):
    from optbench.tracking.database import prepare
    from optbench.tracking.target import Tracking

    tracking = Tracking.of(tmp_path_factory.mktemp("blank"))
    prepare(tracking)
    return tracking.database


@pytest.fixture
def database(_blank_database):
    """An empty MLflow database in runs/, since making one takes seconds."""
    Path("runs").mkdir()
    shutil.copy(_blank_database, "runs")
