"""A slow step says what it is doing, once, and only to a terminal."""

import sys
import time

import pytest

from tailcheck.numerics import waiting


@pytest.mark.parametrize(("is_terminal", "said"), [(True, "Slow...\n"), (False, "")])
def test_only_a_slow_step_is_announced(monkeypatch, capsys, is_terminal, said):
    monkeypatch.setattr(waiting, "_said", set())
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    with waiting.doing("Quick"):
        pass
    monkeypatch.setattr(waiting, "PATIENCE_SECONDS", 0.0)
    for _ in range(2):
        with waiting.doing("Slow"):
            time.sleep(0.3)
    assert capsys.readouterr().err == said
