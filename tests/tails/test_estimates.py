import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailcheck
from tailcheck.tails import gpd
from tailcheck.tails.estimates import quantile_functions
from tailcheck.tails.gev import fit_gev
from tailcheck.tails.hybrid import Hybrid, fit_hybrid


@pytest.mark.parametrize(
    "method, k, xi",
    [("hill", 85, 0.3094), ("qq", 137, 0.3288), ("mep", 206, 0.296), ("hybrid", 85, 0.3332)],
)
def test_kratzs_sp500_estimates(cli, reference, method, k, xi):
    result = cli(
        "tail",
        reference / "market/SP500_abs_returns.csv",
        "--transform",
        "none",
        "--k",
        k,
        "--format",
        "json",
    )
    rows = {row["method"]: row for row in result.rows()}
    assert rows[method]["xi"] == pytest.approx(xi, abs=6e-4)
    assert rows["hybrid"]["threshold"] == pytest.approx(0.0289, abs=2e-4)


@pytest.mark.parametrize(
    "true", [(2.0, 1.0, 5.0, 0.5), (1.0, 1.0, 12.0, 0.5), (0.0, 5.0, 11.0, 1.2)]
)
def test_the_hybrid_recovers_its_own_parameters(true):
    sample = Hybrid(*map(np.array, true)).quantile(np.random.default_rng(0).random((5, 200_000)))
    fitted, converged = fit_hybrid(sample)
    found = [np.median(values) for values in (fitted.mu, fitted.sigma, fitted.threshold, fitted.xi)]
    assert converged.all() and found == pytest.approx(true, rel=0.06, abs=0.06)


@pytest.mark.parametrize("xi", [-0.2, 0.0, 0.2])
def test_pareto_fits_agree_with_scipy_and_their_errors_with_simulation(xi):
    excesses = stats.genpareto(xi, scale=2).rvs((400, 1000), random_state=1)
    likelihood, converged = gpd.fit_likelihood(excesses)
    theirs = stats.genpareto.fit(excesses[0], floc=0)
    assert converged.all() and (likelihood.xi[0], likelihood.scale[0]) == pytest.approx(
        theirs[::2], abs=1e-3
    )
    for fit, errors in (
        (likelihood, gpd.likelihood_errors),
        (gpd.fit_moments(excesses), gpd.moment_errors),
    ):
        assert fit.xi.mean() == pytest.approx(xi, abs=0.01)
        assert (fit.xi.std(), fit.scale.std()) == pytest.approx(errors(xi, 2, 1000), rel=0.15)


def test_block_maxima_agree_with_scipy():
    maxima = stats.genextreme(-0.25, 3, 2).rvs(500, random_state=2)
    assert fit_gev(maxima, 21)[0].xi == pytest.approx(
        -stats.genextreme.fit(maxima, -0.2)[0], abs=1e-3
    )


def test_every_method_finds_the_var_and_es_of_a_student_sample():
    rows = tailcheck.tail(stats.t(4).rvs(200_000, random_state=3))
    assert rows["var_99"].tolist() == pytest.approx([stats.t(4).ppf(0.99)] * 6, rel=0.05)
    assert rows["es_975"].tolist() == pytest.approx([3.9936] * 6, rel=0.08)


def test_an_infinite_mean_has_no_es():
    rows = tailcheck.tail(stats.pareto(0.7).rvs(20_000, random_state=4)).set_index("method")
    assert (
        rows.loc[["mep", "hill"], "es_975"].isna().all() and "infinite" in rows.loc["hill", "note"]
    )


def test_the_command_wants_closes_unless_told_otherwise(cli, tmp_path):
    file = tmp_path / "returns.csv"
    np.savetxt(file, np.abs(stats.t(4).rvs(500, random_state=5)), header="r", comments="")
    refused = cli("tail", file)
    assert refused.status == 2 and "--transform none" in refused.err
    assert cli("tail", file, "--transform", "none", "--k", 5).status == 2


@pytest.mark.parametrize(
    "method, k, column, published",
    [
        ("mep", 206, "tail_distance", 1.7811e-7),
        ("hill", 85, "tail_distance", 4.4953e-8),
        ("qq", 137, "tail_distance", 6.0505e-8),
        ("hybrid", 85, "tail_distance", 1.9553e-7),
        ("hybrid", 85, "full_distance", 1.0635e-5),
    ],
)
def test_kratzs_sp500_distances(reference, method, k, column, published):
    """Her table gives no scale, on which a tail distance depends."""
    values = pd.read_csv(reference / "market/SP500_abs_returns.csv").iloc[:, -1]
    found = tailcheck.tail(values, k=k).set_index("method").loc[method, column]
    assert found == pytest.approx(published, rel=0.2 if column == "tail_distance" else 0.05)


def test_a_distance_and_a_quantile_curve_follow_from_the_row():
    values = np.sort(np.random.default_rng(0).standard_t(3, 3000))
    table = tailcheck.tail(values, k=150)
    row = table.set_index("method").loc["mep"]
    fitted = 1 - 0.05 * stats.genpareto.sf(values[-150:], row.xi, row.threshold, row.scale)
    assert row.tail_distance == pytest.approx(np.mean((np.arange(2851, 3001) / 3000 - fitted) ** 2))
    curves = quantile_functions(table, 3000, np.array([0.001]))
    assert {method: curve[1].item() for method, curve in curves.items()} == pytest.approx(
        dict(zip(table["method"][:5], table["var_999"], strict=False))
    )


def test_the_hybrids_density_is_the_slope_of_its_distribution():
    hybrid, x = Hybrid(*map(np.array, (2.0, 1.0, 5.0, 0.5))), np.linspace(-2, 30, 200)
    slope = (hybrid.cdf(x + 1e-6) - hybrid.cdf(x - 1e-6)) / 2e-6
    assert hybrid.density(x) == pytest.approx(slope, rel=1e-4)


def test_the_hybrid_study_converges_on_the_truth(cli):
    rows = cli(
        "study", "hybrid", "--n", "500,20000", "--replications", 10, "--format", "json"
    ).rows()
    for few, many in zip(rows[:4], rows[4:], strict=True):
        assert many["mse"] < few["mse"] / 5 and abs(many["divergence"]) < few["divergence"]
        assert many["mean"] == pytest.approx(many["true"], rel=0.05)
    assert cli("study", "hybrid", "--truth", "t5").status == 2
