"""A user's forecaster is recomputed after an edit, and only then, however it was made."""

import hashlib
import importlib
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from tailcheck import InputError
from tailcheck.forecasters.plan import ModelPlan
from tailcheck.forecasters.plugin import Plugin
from tailcheck.forecasters.registry import forecaster
from tests.forecasters import own_models

SOURCES = {
    "desk_core": """
import threading
from scipy import stats
from desk_constants import FLOOR

def normal(window, widen=1.0, **unused):
    return stats.norm(0.0, widen * max(window.std(), FLOOR))

class Model:
    def __init__(self, widen):
        self.widen, self.calls, self.itself = widen, 0, self
        self.extras = {"a", "b", "c", "d"}, threading.Lock(), stats.t(4), object()

    def __call__(self, window):
        self.calls += 1
        return normal(window, self.widen)

    def fit(self, window):
        return self(window)

def factory(widen):
    return lambda window: normal(window, widen)
""",
    "desk_constants": "FLOOR = 1e-9\n",
    "desk_unused": "",
    "desk_tools/__init__": "",
    "desk_tools/late": "from .deep import normal\n",
    "desk_tools/deep": "from desk_core import normal\n",
    "desk_tools/wrap": """
import functools

def logged(function):
    @functools.wraps(function)
    def wrapper(*args, **options):
        return function(*args, **options)
    return wrapper
""",
    "desk_models": """
import functools, os
import numpy as np
import desk_core
from desk_core import normal as exported
from desk_tools.wrap import logged

WIDEN = float(os.environ.get("DESK_WIDEN", 1))
bound = functools.partial(desk_core.normal, widen=WIDEN)
array = functools.partial(desk_core.normal, weights=np.r_[np.ones(999), WIDEN, np.ones(999)])
decorated = logged(bound)
instance = desk_core.Model(WIDEN)
method = desk_core.Model(WIDEN).fit
closure = desk_core.factory(WIDEN)

def calling(window):
    from desk_tools import late
    return late.normal(window)
""",
}
WITH_VALUES = ["bound", "array", "decorated", "instance", "method", "closure"]
KINDS = [*WITH_VALUES, "exported", "calling"]


def forget():
    for name in [name for name in sys.modules if name.startswith("desk_")]:
        del sys.modules[name]
    importlib.invalidate_caches()


@pytest.fixture
def code(tmp_path, monkeypatch):
    folder = tmp_path / "code"
    (folder / "desk_tools").mkdir(parents=True)
    for name, source in SOURCES.items():
        (folder / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield folder
    forget()


def signature(kind):
    forget()
    return forecaster(f"desk_models:{kind}", {}).signature()


def edit(file):
    file.write_text(file.read_text() + "\nEDITED = True\n")


@pytest.mark.parametrize("kind", KINDS)
def test_an_edit_of_any_module_behind_it_changes_the_signature(code, kind):
    seen = [signature(kind)]
    edit(code / "desk_unused.py")
    assert signature(kind) == seen[0]
    for name in (
        "desk_models",
        "desk_core",
        "desk_constants",
        "desk_tools/wrap",
        "desk_tools/deep",
    ):
        edit(code / f"{name}.py")
        assert signature(kind) not in seen, name
        seen.append(signature(kind))


@pytest.mark.parametrize("kind", WITH_VALUES)
def test_a_bound_value_counts_though_no_file_changed(code, kind, monkeypatch):
    before = signature(kind)
    monkeypatch.setenv("DESK_WIDEN", "2")
    assert signature(kind) != before


@pytest.mark.parametrize("kind", KINDS)
def test_running_it_does_not_change_the_signature(code, kind):
    model = forecaster(f"desk_models:{kind}", {})
    model.function(np.arange(9.0))
    assert forecaster(f"desk_models:{kind}", {}).signature() == model.signature()


@pytest.mark.slow
def test_another_process_finds_the_same_signatures(code):
    script = (
        "from tailcheck.forecasters.registry import forecaster\n"
        f"for kind in {KINDS}: print(forecaster('desk_models:' + kind, {{}}).signature())"
    )
    environment = os.environ | {"PYTHONPATH": str(code), "PYTHONHASHSEED": "7"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert printed.splitlines() == [signature(kind) for kind in KINDS]


def test_a_plain_function_keeps_the_signature_that_earlier_releases_stored():
    digest = hashlib.sha256(Path(own_models.__file__).read_bytes()).hexdigest()
    options = {"widen": [1.5, {"b": "x", "a": True}]}
    model = forecaster(f"{own_models.__name__}:gaussian", options)
    assert model.signature() == f"{sorted(options.items())} {digest}"


def test_a_callable_is_a_model_with_the_checks_of_a_named_one():
    models = [forecaster(partial(own_models.gaussian, widen=widen), {}) for widen in (1, 1, 2)]
    assert all(isinstance(model, Plugin) for model in models)
    same, again, wider = (ModelPlan("own", model, 100, 10).signature() for model in models)
    assert same == again != wider
    with pytest.raises(InputError, match=r"'gaussian' cannot be used.*narrow"):
        forecaster(own_models.gaussian, {"narrow": 2})
    with pytest.raises(InputError, match="first argument is the window"):
        forecaster(3, {})


@pytest.mark.slow
def test_a_project_recomputes_a_partial_after_an_edit_and_not_before(project, code):
    project.tables["forecast"]["models"] = ["desk_models:bound"]
    project.save()
    # Each fit leaves a mark.
    core, marks = code / "desk_core.py", code / "marks"
    marking = f"    with open({str(marks)!r}, 'a') as file: file.write('.')\n    return stats.norm"
    core.write_text(core.read_text().replace("    return stats.norm", marking))

    def run():
        forget()
        marks.write_text("")
        project.backfill()
        var = project.query("SELECT var_99 FROM forecasts ORDER BY book, date")["var_99"]
        return var.to_numpy(), len(marks.read_text())

    (first, fits), (second, refits) = run(), run()
    np.testing.assert_array_equal(second, first)
    # The forecast for the next day is always made anew, with one fit for each book.
    assert refits <= 2 < fits
    core.write_text(core.read_text().replace("widen * max", "2 * widen * max"))
    np.testing.assert_allclose(run()[0], 2 * first, rtol=1e-12)
