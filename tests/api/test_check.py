"""Python and the command line are one path, whatever the spelling of the frame."""

import hashlib
import inspect

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import stats

import tailcheck
from tailcheck.assessment import whole_file
from tailcheck.assessment.registry import DERIVED
from tailcheck.assessment.whole_file import VIEWS
from tailcheck.backtests.settings import BacktestSettings
from tailcheck.rules.rulebook import TERMS
from tailcheck.sources.desks.options import DeskOptions
from tests.compatibility import interface
from tests.support import Project, desk, garch_losses

COUNT = {"tests": "binomial_99"}
TESTS = ["verdict", "binomial_99", "frtb_zone"]


def bank(days=250):
    """Seven sound desks and one whose risk is twice its VaR, under the README's headings."""
    frames = [desk(days, seed, 2 if seed == 7 else 1).assign(Desk=f"d{seed}") for seed in range(8)]
    frame = pd.concat(frames).eval("loss = -loss")[["date", "Desk", "loss", "var_99"]]
    return frame.set_axis(["Date", "Desk", "P&L", "VaR 99"], axis=1)


def undated(frame):
    return frame.drop(columns="Date")


def stacked(frame):
    return pd.concat({name: rows.drop(columns="Desk") for name, rows in frame.groupby("Desk")})


SPELLINGS = {
    "columns": lambda f: f,
    "shuffled": lambda f: f.sample(frac=1, random_state=0),
    "both in the index": lambda f: f.set_index(["Desk", "Date"]),
    "unnamed levels": lambda f: f.set_index(["Date", "Desk"]).rename_axis([None, None]),
    "kept in both": lambda f: f.set_index(["Desk", "Date"], drop=False),
    "another word": lambda f: f.rename(columns={"Desk": "Entity"}).set_index("Date"),
    "categories": lambda f: f.astype({"Desk": "category"}),
    "objects": lambda f: f.astype(object),
    "nullable": lambda f: f.convert_dtypes(),
    "zoned": lambda f: f.assign(Date=f["Date"].dt.tz_localize("Asia/Tokyo")),
    "periods": lambda f: f.assign(Date=f["Date"].dt.to_period("D")),
    "text dates": lambda f: f.assign(Date=f["Date"].dt.strftime("%d %b %Y")),
    "wide": lambda f: f.pivot(index="Date", columns="Desk"),
    "keys of concat": stacked,
    "undated": undated,
    "undated keys of concat": lambda f: stacked(undated(f)),
    "undated, another word": lambda f: undated(f).rename(columns={"Desk": "Entity"}),
    "arrow": lambda f: pa.Table.from_pandas(f.set_index("Desk")),
    "duckdb": lambda f: duckdb.connect().from_df(f),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_no_spelling_pools_desks(spelling):
    frame = bank()
    expected = (-frame["P&L"] > frame["VaR 99"]).groupby(frame["Desk"]).sum().to_dict()
    checked = tailcheck.check(SPELLINGS[spelling](frame), **COUNT).backtests
    for rows in (
        checked.query("block == 'all'"),
        tailcheck.backtest(SPELLINGS[spelling](frame), **COUNT),
    ):
        assert rows.set_index("book")["statistic"].to_dict() == expected
        assert list(rows.query("light == 'red'")["book"]) == ["d7"]


def test_desks_that_nothing_tells_apart_are_refused_or_warned_of():
    with pytest.raises(tailcheck.InputError, match="two different values"):
        tailcheck.backtest(bank().drop(columns="Desk"))
    with pytest.warns(UserWarning, match="the index repeats"):
        tailcheck.backtest(undated(bank()).drop(columns="Desk"), **COUNT)
    unnamed = undated(bank()).reset_index(drop=True).rename(columns={"Desk": "Entity"})
    with pytest.warns(UserWarning, match='give desk="Entity"'):
        tailcheck.backtest(unnamed, **COUNT)
    assert len(tailcheck.backtest(unnamed, desk="Entity", **COUNT)) == 8


def test_series_and_arrays_keep_their_desks_and_their_order():
    frame = bank().set_index(["Desk", "Date"])
    rows = tailcheck.backtest(loss=-frame["P&L"], var=frame["VaR 99"], level=0.99, **COUNT)
    assert list(rows["book"]) == [f"d{seed}" for seed in range(8)]
    pit = np.random.default_rng(0).random((12, 250))
    rows = tailcheck.backtest(pit=pit, **COUNT)
    assert list(rows["book"]) == list(map(str, range(12)))
    assert list(rows["statistic"]) == list((pit >= 0.99).sum(axis=1))


def test_backtest_keeps_what_the_names_of_the_view_meant():
    frame = desk(250).assign(model="mine", book="b", var_80=lambda f: 0.4 * f["var_99"])
    del frame["pit"]
    rows = tailcheck.backtest(frame, tests=["binomial_80"])
    assert rows[["book", "model", "statistic"]].to_numpy().tolist() == [
        ["b", "mine", (frame["loss"] > frame["var_80"]).sum()]
    ]
    gains = desk(250)[["loss", "var_99"]] - 1e6
    with pytest.warns(UserWarning, match="forecasts a gain"):
        counted = tailcheck.backtest(gains, **COUNT)["statistic"][0]
    assert counted == (gains["loss"] > gains["var_99"]).sum()


def test_backtest_tests_actual_pnl_alone_and_fills_the_next_forecast():
    frame = desk(251).rename(columns={"loss": "actual_loss"}).drop(columns="pit")
    frame.loc[250, "actual_loss"] = np.nan
    assert tailcheck.backtest(frame, **COUNT)["n"][0] == 250
    ahead = tailcheck.backtest(frame, view="next_forecasts")
    assert ahead[["as_of", "var_99"]].iloc[0].tolist() == [frame["date"][249], frame["var_99"][250]]


def test_every_flag_of_the_command_is_a_keyword():
    flags = [name for name in interface.commands() if name.startswith("check / --")]
    keywords = {name.removeprefix("check / --").replace("-", "_") for name in flags}
    taken = {*inspect.signature(tailcheck.check).parameters, *DeskOptions.model_fields, *TERMS}
    assert len(keywords) > 40
    assert keywords - taken - set(BacktestSettings.model_fields) == {"format", "verbose"}


def test_a_frame_gives_the_rows_that_the_command_gives_for_its_file(cli, tmp_path):
    bank().to_csv(file := tmp_path / "data.csv", index=False)
    results = tailcheck.check(bank(), tests=TESTS, regime="frtb")
    for view in VIEWS:
        flags = ["--tests", ",".join(TESTS), "--regime", "frtb", "--view", view]
        assert cli("check", file, *flags, "--export", tmp_path / "v.parquet").status == 0
        theirs = duckdb.sql(f"FROM '{tmp_path / 'v.parquet'}'").to_arrow_table().to_pandas()
        ours = getattr(results, view)
        dates = dict.fromkeys(ours.select_dtypes("datetime"), "datetime64[s]")
        pd.testing.assert_frame_equal(ours, theirs.astype(dates), check_dtype=False, obj=view)


def test_a_view_is_computed_when_first_asked_for_and_once(monkeypatch):
    computed, assess = [], whole_file.assess

    def counting(books, views, *rest):
        # A summary tests a few blocks alone, which is no whole view.
        computed.extend(view.name for view in views if any(view is own for own in DERIVED))
        return assess(books, views, *rest)

    monkeypatch.setattr(whole_file, "assess", counting)
    results = tailcheck.check(bank(), tests=TESTS)
    assert computed == []
    first = results.zones
    first["zone"] = "mine"
    assert "mine" not in set(results.zones["zone"])
    assert results.sql("SELECT count(*) AS n FROM zones")["n"][0] == 2 * 8 * 250
    assert computed == ["zones"]
    assert "1 red" in repr(results) and len(results.verdicts) == 8
    assert len(computed) == len(set(computed))
    with pytest.raises(AttributeError, match="did you mean 'zones'"):
        _ = results.zone


def test_sql_reads_nothing_but_the_views(tmp_path):
    results = tailcheck.check(bank(), **COUNT)
    assert set(results.sql("SHOW TABLES")["name"]) == set(VIEWS)
    (tmp_path / "a.csv").write_text("a\n1\n")
    for query in (f"FROM '{tmp_path / 'a.csv'}'", f"COPY losses TO '{tmp_path / 'b.csv'}'"):
        with pytest.raises(tailcheck.InputError):
            results.sql(query)


def test_the_figure_the_summary_and_the_files(tmp_path):
    frame = bank().replace({"Desk": {"d7": "<b>&"}})
    results = tailcheck.check(frame, tests=TESTS)
    own = frame[frame["Desk"] == "<b>&"]
    losses, var, exceptions = (figure := results.plot("<b>&")).data
    assert list(losses.y) == list(-own["P&L"]) and list(var.y) == list(own["VaR 99"])
    assert len(exceptions.x) == (-own["P&L"] > own["VaR 99"]).sum()
    assert (
        figure.layout.title.text == "&lt;b&gt;&amp;" and "&lt;b&gt;&amp;" in results._repr_html_()
    )
    with pytest.raises(tailcheck.InputError, match="name a book"):
        results.plot()
    assert "&lt;b&gt;&amp;" in results.to_html(tmp_path / "a.html").read_text()
    assert "quarter_ends" in pd.read_excel(
        results.to_excel(tmp_path / "a.xlsx"), None, engine="calamine"
    )


def test_fail_on_raises_with_the_results():
    with pytest.raises(tailcheck.TailcheckError, match="1 desk at red") as raised:
        tailcheck.check(bank(), fail_on="red", **COUNT)
    assert len(raised.value.results.verdicts) == 8
    assert len(tailcheck.check(bank().query("Desk != 'd7'"), fail_on="red", **COUNT).verdicts) == 7


def test_provenance_has_every_input_and_every_setting(tmp_path):
    bank().to_csv(file := tmp_path / "bank.csv", index=False)
    register, holidays = tmp_path / "causes.csv", tmp_path / "holidays.txt"
    holidays.write_text("2022-12-26\n")

    def about(waived=None, **options):
        if waived:
            register.write_text(f"date,book,waived\n2022-01-04,d7,{waived}\n")
            options["register"] = register
        tailcheck.check(file, export=tmp_path / "pack.xlsx", **COUNT, **options)
        return dict(pd.read_excel(tmp_path / "pack.xlsx", "about", engine="calamine").to_numpy())

    settings = [{"var_lag": 1}, {"as_of": "2022-11-30"}, {"regime": "us"}, {"block_years": 2}]
    packs = [about(), about("no"), *(about(**own) for own in settings), about(calendar=holidays)]
    packs.append(about("yes"))
    assert len({pack["Config hash"] for pack in packs}) == len(packs)
    assert about()["Config hash"] == packs[0]["Config hash"]
    assert all(next(iter(own)) in packs[2 + i]["Settings"] for i, own in enumerate(settings))
    for role, path, pack in (
        ("Source", file, 0),
        ("Calendar", holidays, -2),
        ("Register", register, -1),
    ):
        assert hashlib.sha256(path.read_bytes()).hexdigest() in packs[pack][role]
    with pytest.raises(tailcheck.InputError, match="that is the input file"):
        tailcheck.check(file, register=register, export=register)


def test_forecast_takes_a_frame_of_one_column_and_a_function():
    losses = pd.DataFrame({"x": garch_losses(130)}, pd.bdate_range("2024-01-01", periods=130))
    own = tailcheck.forecast(losses, lambda w: stats.norm(w.mean(), 1), window=100, refit_every=1)
    assert own.index.equals(losses.index[100:])
    expected = losses["x"].rolling(100).mean().shift()[100:] + stats.norm.ppf(0.99)
    np.testing.assert_allclose(own["var_99"], expected)
    with pytest.raises(tailcheck.InputError, match="x, y; give one"):
        tailcheck.forecast(losses.assign(y=1), "hs", window=100)


def test_a_project_opens_as_the_same_results(tmp_path, server):
    bank().to_csv(tmp_path / "bank.csv", index=False)
    (register := tmp_path / "causes.csv").write_text("date,book,cause\n")
    books = {"bank": {"kind": "reported", "path": "bank.csv", "register": "causes.csv"}}
    project = Project(tmp_path, {}, books=books, backtest={"tests": TESTS})
    project.backfill()
    stored, checked = tailcheck.open_project(tmp_path), tailcheck.check(bank(), tests=TESTS)
    pd.testing.assert_frame_equal(
        stored.verdicts.drop(columns="block"), checked.verdicts.drop(columns="block")
    )
    pd.testing.assert_frame_equal(stored.zones, checked.zones)
    assert stored.plot("d7").to_json() == checked.plot("d7").to_json()
    assert "1 red" in repr(stored) and stored.warnings == [] and len(stored.runs) == 1
    assert stored.sql("SELECT count(DISTINCT book) AS n FROM forecasts")["n"][0] == 8
    assert "d7" in stored.to_html(tmp_path / "a.html").read_text()
    about = dict(
        pd.read_excel(stored.to_excel(tmp_path / "a.xlsx"), "about", engine="calamine").to_numpy()
    )
    assert hashlib.sha256(register.read_bytes()).hexdigest() in about["Register"]

    register.write_text("date,book,waived\n2022-01-04,d7,yes\n")
    project.backfill()
    with pytest.raises(tailcheck.TailcheckError, match="open the project again"):
        _ = stored.exceptions
    assert tailcheck.open_project(project.config).runs["config_hash"].nunique() == 2
