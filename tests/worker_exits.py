"""Fails the run if a parallel worker crashes after its last test, which xdist does not notice."""

import pytest


class WorkerExits:
    def __init__(self):
        self._gateways = []

    @pytest.hookimpl(optionalhook=True)
    def pytest_xdist_setupnodes(self, config):
        # After 10 s xdist kills a worker that is still exiting, as one may be on a busy machine.
        config.pluginmanager.getplugin("dsession").nodemanager.EXIT_TIMEOUT = 120

    @pytest.hookimpl(optionalhook=True)
    def pytest_xdist_newgateway(self, gateway):
        self._gateways.append(gateway)

    @pytest.hookimpl(trylast=True)
    def pytest_sessionfinish(self, session):
        for gateway in self._gateways:
            if status := gateway._io.wait():
                print(f"\nThe test process {gateway.id} died with status {status}.")
                session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED
