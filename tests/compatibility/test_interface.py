"""Today's interface holds all of 0.1.0's: things may be added, but not removed or changed."""

import pandas as pd
import pytest

import tailcheck
from tailcheck.config import load_config
from tests.compatibility import interface
from tests.compatibility.release import INTERFACE
from tests.support import Project, closes, garch_losses


@pytest.mark.parametrize("part", ["commands", "config", "python"])
def test_nothing_is_removed_or_changed(part):
    today = interface.described(getattr(interface, part))
    assert list(interface.breaches(INTERFACE[part], today)) == []


@pytest.mark.parametrize(
    ("change", "breaks"),
    [
        ({"f / b": {"required": False}}, False),
        ({"f / b": {"required": True}}, True),
        ({"f / a": {"default": 1, "choices": [1, 2, 3], "position": 0}}, False),
        ({"f / a": {"default": 2, "choices": [1, 2], "position": 0}}, True),
        ({"f / a": {"default": 1, "choices": [1], "position": 0}}, True),
        ({"f / a": {"default": 1, "choices": [1, 2], "position": 1}}, True),
    ],
)
def test_only_additions_pass_the_comparison(change, breaks):
    old = {"f": {}, "f / a": {"default": 1, "choices": [1, 2], "position": 0}}
    assert bool(list(interface.breaches(old, old | change))) == breaks
    assert list(interface.breaches(old, {"f": {}})) == ["f / a is gone"]


def test_every_model_id_and_test_id_is_accepted(tmp_path):
    models, tests = INTERFACE["models"], INTERFACE["tests"]
    forecast = {"models": list(models), "options": models}
    project = Project(tmp_path, {"a": closes(10)}, forecast=forecast, backtest={"tests": tests})
    config = load_config(project.config)
    assert list(config.forecast.models) == list(models)
    assert list(config.backtest.tests) == tests


@pytest.mark.parametrize("model", [name for name, own in INTERFACE["models"].items() if own])
def test_model_options_keep_their_defaults(model):
    losses = garch_losses(280)
    pd.testing.assert_frame_equal(
        tailcheck.forecast(losses, model, window=250),
        tailcheck.forecast(losses, model, window=250, **INTERFACE["models"][model]),
    )


def test_a_new_database_has_every_view_with_its_columns_first(tmp_path, server):
    project = Project(tmp_path, {"a": closes(130)}, forecast={"models": ["hs"], "window": 100})
    project.backfill()
    today = interface.views(project.database)
    for view, columns in INTERFACE["views"].items():
        assert today[view][: len(columns)] == columns, view
