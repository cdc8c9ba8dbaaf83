import os
import re
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from worker_exits import WorkerExits

os.environ["QT_QPA_PLATFORM"] = "offscreen"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=60,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure(config):
    config.pluginmanager.register(WorkerExits())


@pytest.fixture(autouse=True)
def config_folder(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("config")
    monkeypatch.setenv("IBDCA_CONFIG_DIR", str(folder))
    return folder


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("IBDCA_TEST_DATA"):
        pytest.skip("IBDCA_TEST_DATA does not name the folder of public test images")
    return Path(os.environ["IBDCA_TEST_DATA"])


@pytest.fixture
def cli(capsys):
    from ibdca.cli import main

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as exit:
            status = exit.code
        out, err = capsys.readouterr()
        # Whichever test first needs a kernel would get that line.
        return status, out, re.sub(r"ibdca: compiling .*\n", "", err)

    return run


@pytest.fixture(autouse=True)
def no_plugin_outlives_its_test():
    from ibdca.algorithms import plugins

    built_in, models = dict(plugins.METHODS), dict(plugins.MODELS)
    yield
    for table in (plugins.METHODS, plugins.PROBLEMS, plugins.MODELS, plugins._LOADED):
        table.clear()
    plugins.METHODS.update(built_in)
    plugins.MODELS.update(models)
