import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tailcheck.numerics import parallel
from tailcheck.studies.design import Design, StudyCell, published
from tailcheck.studies.simulation import Study
from tailcheck.studies.truths import truth


def run(study, **options):
    return Study(Design(study=study, **options)).run()


@pytest.mark.slow
def test_size_and_power_match_the_paper(cli, reference):
    ours = pd.DataFrame(cli("study", "size-power", "--format", "json").rows())
    paper = pd.read_csv(reference / "published/size_power.csv")
    both = paper.merge(ours, on=["truth", "n", "test"], suffixes=("", "_ours"), validate="1:1")
    share = (both["percent"] + both["percent_ours"]) / 200
    error = 100 * np.sqrt(2 * share * (1 - share) / 10_000)
    assert len(both) == len(ours) == 640 and (both["published"] == both["percent"]).all()
    assert ((both["percent"] - both["percent_ours"]).abs() <= 4 * error).sum() == 640


@pytest.mark.slow
@pytest.mark.parametrize(
    "study, options, cells",
    [
        ("static", {"window": [250], "replications": 30}, 180),
        ("dynamic", {"window": [500], "replications": 60}, 96),
        ("historical-simulation", {"truth": ["t3"], "replications": 400}, 69),
    ],
)
def test_small_versions_match_the_papers_where_the_full_ones_do(study, options, cells):
    rows = run(study, **options)
    assert len(rows) == cells and rows["published"].notna().all()
    known_to_differ = (rows["forecaster"] == "arch-norm") | rows["test"].str.match(
        "es_|spectral_exp200"
    )
    assert (rows.loc[~known_to_differ, "z"].abs() < 4).all()


def test_the_es_error_is_that_of_a_plain_simulation():
    row = run(
        "historical-simulation", truth=["normal"], window=[250], test=["es_bias"], replications=4000
    ).iloc[0]
    windows = np.random.default_rng(1).standard_normal((4000, 250))
    estimates = np.quantile(windows, 0.975 + 0.025 * (np.arange(400) + 0.5) / 400, axis=1)
    assert row["percent"] == pytest.approx(
        100 * (estimates.mean() / 2.3378 - 1), abs=6 * row["standard_error"]
    )


@pytest.mark.parametrize("name", ["normal", "t5", "t3", "st3"])
def test_loks_published_bias_is_measured_against_the_99_percent_var(name):
    windows, _ = truth(name).simulate(np.random.default_rng(0), (4000, 1000))
    ratios = np.sort(windows)[:, -25:].mean(axis=1) / truth(name).standard.quantile(np.array(0.99))
    paper = published("historical-simulation")[StudyCell(name, "industry", 1000, None, "es_bias")]
    assert ratios.mean() - 1 == pytest.approx(paper.percent / 100, abs=5 * stats.sem(ratios))


def test_the_seed_decides_the_result_and_the_cores_do_not(monkeypatch):
    options = {"truth": ["t5"], "n": [2000], "test": ["nass_8"], "replications": 2000}
    first, other = run("size-power", **options), run("size-power", seed=1, **options)
    monkeypatch.setattr(parallel, "cores", lambda: 1)
    assert first.equals(run("size-power", **options)) and not first.equals(other)


def test_ones_own_case_has_the_exact_binomial_power(cli):
    flags = ("--n", 300, "--tests", "binomial_99,verdict", "--understated", 20, "--format", "json")
    count, verdict = cli("study", "size-power", *flags).rows()
    power = stats.binom.sf(stats.binom.isf(0.05, 300, 0.01), 300, stats.norm.sf(0.8 * 2.326348))
    assert count["percent"] == pytest.approx(100 * power, abs=4 * count["standard_error"])
    assert count["published"] is None and verdict["percent"] > 50


@pytest.mark.parametrize(
    "flags",
    ["--truth t2", "--truth cauchy", "--tests nas_8", "--n 0", "--understated 0.3", "--window 250"],
)
def test_bad_options_get_one_line(cli, flags):
    result = cli("study", "size-power", *flags.split())
    assert result.status == 2 and result.err.count("\n") == 1 and not result.out


def test_table_1(cli):
    rows = pd.DataFrame(cli("study", "risk-measures", "--format", "json").rows())
    assert len(rows) == 20 and ((rows["value"] - rows["published"]).abs() < 0.00501).all()


def test_the_map_of_figure_2_turns_amber_and_red_away_from_the_expected_counts(cli):
    lights = {
        (r["o1"], r["o2"]): r["light"]
        for r in cli("study", "traffic-light", "--format", "json").rows()
    }
    assert [lights[cell] for cell in ((3, 3), (0, 0), (3, 8), (3, 12))] == [
        "green",
        "amber",
        "amber",
        "red",
    ]


@pytest.mark.parametrize(
    "significance, fewest, trials, highest, years",
    [(0.05, 368, 400, 8, 10), (0.01, 528, 600, 13, 14)],
)
def test_dodsons_figures(cli, significance, fewest, trials, highest, years):
    flags = ("plan", "--level", 0.99, "--significance", significance, "--format", "json")
    [least] = cli(*flags).rows()
    [row] = cli(*flags, "--trials", trials, "--horizon", 5, "--lookback", 500).rows()
    assert (least["trials"], least["accept_from"]) == (fewest, 1)
    assert cli(*flags, "--trials", fewest - 1).rows()[0]["accept_from"] == 0
    assert [
        row[key] for key in ("accept_from", "accept_to", "years", "poisson_from", "poisson_to")
    ] == [1, highest, years, 1, highest]


def test_the_trials_for_a_power_deliver_it_and_one_fewer_does_not(cli):
    [row] = cli("plan", "--power", 0.8, "--format", "json").rows()
    counts = np.random.default_rng(0).binomial(row["trials"], 0.02, 200_000)
    assert np.mean((counts < row["accept_from"]) | (counts > row["accept_to"])) == pytest.approx(
        row["power"], abs=0.004
    )
    assert (
        cli("plan", "--trials", row["trials"] - 1, "--format", "json").rows()[0]["power"]
        < 0.8
        <= row["power"]
    )


def test_dodsons_table_1(cli):
    rows = cli("plan", "--table", "--format", "json").rows()
    cells = {(r["trials"], r["exceptions"]): [r["binomial"], r["poisson"]] for r in rows}
    assert cells[100, 1] == pytest.approx([0.3697, 0.3679], abs=5e-5)
    assert cells[400, 8] == pytest.approx([0.0295, 0.0304], abs=5e-5)
    assert cells[600, 13] == pytest.approx([0.0050, 0.0054], abs=5e-5)
    for trials, highest in ((400, 8), (600, 13)):
        accepted = [r["exceptions"] for r in rows if r["trials"] == trials and r["accepted"]]
        assert accepted == list(range(1, highest + 1))
    own = cli("plan", "--table", "--trials", 5000, "--level", 0.975, "--format", "json").rows()
    assert sum(row["binomial"] for row in own) == pytest.approx(1, abs=1e-4)
    assert "0.0725 *" in cli("plan", "--table").out
