"""Today's interface holds each release's: things may be added, but not removed or changed."""

import pandas as pd
import pytest

import tailcheck
from tailcheck.config import load_config
from tests.compatibility import interface
from tests.compatibility.release import RELEASES
from tests.support import Project, closes, garch_losses

each_release = pytest.mark.parametrize("release", RELEASES, ids=str)


@each_release
@pytest.mark.parametrize("part", ["commands", "config", "python"])
def test_nothing_is_removed_or_changed(release, part):
    today = interface.described(getattr(interface, part))
    assert list(interface.breaches(release.interface[part], today)) == []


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


@each_release
def test_every_model_id_and_test_id_is_accepted(release, tmp_path):
    models, tests = release.interface["models"], release.interface["tests"]
    forecast = {"models": list(models), "options": models}
    project = Project(tmp_path, {"a": closes(10)}, forecast=forecast, backtest={"tests": tests})
    config = load_config(project.config)
    assert list(config.forecast.models) == list(models)
    assert list(config.backtest.tests) == tests


@pytest.mark.parametrize(
    ("release", "model"),
    [
        (release, name)
        for release in RELEASES
        for name, own in release.interface["models"].items()
        if own
    ],
    ids=str,
)
def test_model_options_keep_their_defaults(release, model):
    losses = garch_losses(280)
    pd.testing.assert_frame_equal(
        tailcheck.forecast(losses, model, window=250),
        tailcheck.forecast(losses, model, window=250, **release.interface["models"][model]),
    )


def test_a_new_database_has_every_view_with_its_columns_first(tmp_path, server):
    project = Project(tmp_path, {"a": closes(130)}, forecast={"models": ["hs"], "window": 100})
    project.backfill()
    today = interface.views(project.database)
    for release in RELEASES:
        for view, columns in release.interface["views"].items():
            assert today[view][: len(columns)] == columns, f"{view} of {release}"
