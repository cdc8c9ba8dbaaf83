import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize(("at_exit", "status"), [("os._exit, 11", 1), ("int", 0)])
def test_a_worker_that_dies_after_its_last_test_fails_the_run(tmp_path, at_exit, status):
    (tmp_path / "conftest.py").write_text(
        "from worker_exits import WorkerExits\n"
        "def pytest_configure(config): config.pluginmanager.register(WorkerExits())"
    )
    (tmp_path / "test_one.py").write_text(
        f"import atexit, os\ndef test(): atexit.register({at_exit})"
    )
    environment = {"PYTHONPATH": str(Path(__file__).parent), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    command = [sys.executable, "-m", "pytest", "-p", "xdist.plugin", "-n", "1"]
    ended = subprocess.run(command, cwd=tmp_path, env=os.environ | environment, capture_output=True)
    assert (ended.returncode, b"1 passed" in ended.stdout) == (status, True)
