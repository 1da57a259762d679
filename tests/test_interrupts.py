"""An interrupted run is never a result, even where a solver takes the signal for itself."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from optbench.support.helper import Helper

from .support import OFF, parts, started, wait_for

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="looks into /proc")
ENDLESS = (
    "problem=lp method=osqp method.settings.check_termination=0 method.settings.adaptive_rho=0 "
    "method.settings.max_iter=1000000000"
)


def is_solving(process):
    """A helper has a handler for SIGINT only while OSQP is at work."""
    with suppress(OSError):
        caught = Path(f"/proc/{process.pid}/status").read_text().split("SigCgt:")[1].split()[0]
        loaded = "osqp" in Path(f"/proc/{process.pid}/maps").read_text()
        return loaded and bool(int(caught, 16) >> (signal.SIGINT - 1) & 1)
    return False


def python(script):
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_ctrl_c_in_a_sweep_of_osqp():
    with started(f"run {OFF} {ENDLESS} seed=0,1 jobs=1") as process:
        wait_for(lambda: any(map(is_solving, psutil.Process(process.pid).children())))
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(60) == 130
    assert not parts() and "Traceback" not in Path("background.log").read_text()


@pytest.mark.slow
def test_ctrl_c_after_osqps_last_iteration():
    # With `verbose`, it prints its summary through Python while it still holds the signal.
    script = """if True:
        import signal, sys, optbench
        class Output:
            def write(self, text):
                if text.startswith("status:"):
                    signal.raise_signal(signal.SIGINT)
            def flush(self): pass
        sys.stdout = Output()
        try:
            optbench.solve("box_qp", "osqp", settings={"verbose": True})
        except KeyboardInterrupt:
            print("interrupted", file=sys.__stdout__)
    """
    assert python(script) == "interrupted\n"


def test_a_helper_never_gets_sigint_even_as_it_starts():
    with Helper() as helper:
        assert signal.SIGINT in helper.call(signal.pthread_sigmask, signal.SIG_BLOCK, ())
    assert signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, ())


@pytest.mark.slow
def test_ctrl_c_while_clarabel_loads_blas_is_not_cached_as_no_proof(tmp_path, monkeypatch):
    monkeypatch.setenv("OPTBENCH_CACHE", str(tmp_path / "cache"))
    script = """if True:
        import sys, optbench
        class Once:
            def find_spec(self, name, *_):
                if name == "scipy.linalg.cython_lapack":
                    sys.meta_path.remove(self)
                    raise KeyboardInterrupt
        sys.meta_path.insert(0, Once())
        try:
            optbench.solve("quadratic", "heavy_ball")
        except KeyboardInterrupt:
            print("interrupted", optbench.solve("quadratic", "heavy_ball").rate_proved < 1)
    """
    assert python(script) == "interrupted True\n"
