"""Compiled code is kept where it can be, and is only compiled again where it cannot."""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import tailcheck
from tests.support import garch_losses

PACKAGE = Path(tailcheck.__file__).parent
MODULE = """
from tailcheck.numerics.compiling import cached_njit
@cached_njit()
def twice(x):
    return 2 * x
"""
FORECAST = """
import tailcheck, tailcheck.scenarios.stress
print(tailcheck.__file__)
print(tailcheck.forecast({}, "vol-hs", window=100).to_csv())
"""


def test_code_is_kept_and_a_cache_that_fails_later_does_no_harm(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(cache := tmp_path / "cache"))
    (file := tmp_path / "doubling.py").write_text(MODULE)

    def imported():
        spec = importlib.util.spec_from_file_location("doubling", file)
        monkeypatch.setitem(sys.modules, "doubling", importlib.util.module_from_spec(spec))
        spec.loader.exec_module(sys.modules["doubling"])
        return sys.modules["doubling"].twice

    first, second, third = imported(), imported(), imported()
    assert first(2) == second(2) == 4 and second.stats.cache_hits
    shutil.rmtree(cache)
    cache.touch()
    assert third(2) == 4 and not third.stats.cache_hits


def test_no_module_asks_numba_itself_to_cache():
    assert not [file for file in PACKAGE.rglob("*.py") if b"cache=True" in file.read_bytes()]


@pytest.mark.slow
def test_a_forecast_needs_no_writable_folder(tmp_path):
    """Permissions do not bind root, so a file stands wherever a cache's folder would be made."""
    install = tmp_path / "tailcheck"
    shutil.copytree(PACKAGE, install, ignore=shutil.ignore_patterns("__pycache__"))
    for module in list(install.rglob("__init__.py")):
        module.with_name("__pycache__").touch()
    (home := tmp_path / "home").touch()
    caches = ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR", "TAILCHECK_CACHE")
    losses = garch_losses(120).tolist()
    result = subprocess.run(
        [sys.executable, "-c", FORECAST.format(losses)],
        cwd=tmp_path,
        env=os.environ | dict.fromkeys(caches, str(home)),
        capture_output=True,
        text=True,
    )
    expected = tailcheck.forecast(losses, "vol-hs", window=100).to_csv()
    assert result.stdout == f"{install / '__init__.py'}\n{expected}\n", result.stderr
