"""A study's tables in the papers' colour code, and its power curves."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from tailcheck.reports.figures import Cell, Chart, Table, write_figures
from tailcheck.reports.formats import rows_of
from tailcheck.reports.wording import SYMBOLS, figure

LABELS = ["truth", "forecaster", "window", "n"]
SOUND_FORECASTERS = ("oracle", "good", "garch-t", "garch-hs", "garch-evt")
MOST_CURVES, MOST_COLUMNS = 8, 7
CURVES = (
    "verdict", "score_two_99", "nass_4", "nass_8", "probit_lrt_8", "costanzino_curran",
    "mcneil_frey", "spectral_uniform", "spectral_exp200",
)  # fmt: skip
KEY = (
    "Percent rejected, with any published figure in brackets and * where the two differ by more "
    "than four standard errors. ● is good (size at most 6, power at least 70), "
    "▲ poor (size from 9, power up to 30) and ■ very poor (size from 12, power up to 10)."
)
CASE_KEY = "Percent of samples that are not green, by the losses' distribution and the days."


def agreement(rows: pd.DataFrame) -> list[str]:
    """A sentence for each published table."""
    return [
        f"{source}: {(cells['z'].abs() <= 4).sum()} of {len(cells)} cells within 4 standard errors."
        for source, cells in rows.groupby("source", sort=False)
    ]


def _grade(row: Any) -> str | None:
    """Kratz, Lok and McNeil take historical simulation as sound from a window of 500."""
    if pd.isna(row.n):
        return None
    if pd.isna(row.forecaster):
        is_size = row.truth == "normal"
    else:
        is_size = row.forecaster in SOUND_FORECASTERS or (
            row.forecaster == "industry" and row.window >= 500
        )
    grades = (
        {"good": row.percent <= 6, "very-poor": row.percent >= 12, "poor": row.percent >= 9}
        if is_size
        else {"good": row.percent >= 70, "very-poor": row.percent <= 10, "poor": row.percent <= 30}
    )
    return next((grade for grade, applies in grades.items() if applies), None)


def study_tables(rows: pd.DataFrame) -> Iterator[Table]:
    for source, cells in rows.groupby(rows["source"].fillna("Your own case"), sort=False):
        labels = [label for label in LABELS if cells[label].notna().any()]
        grid: dict[tuple[str, ...], dict[str, Cell]] = {}
        for row in cells.itertuples():
            aside = (
                ""
                if pd.isna(row.published)
                else f"({row.published:.1f}){'*' if abs(row.z) > 4 else ''}"
            )
            key = tuple("" if pd.isna(v := getattr(row, label)) else str(v) for label in labels)
            grid.setdefault(key, {})[row.test] = Cell(f"{row.percent:.1f}", _grade(row), aside)
        tests = list(cells["test"].unique())
        size = -(-len(tests) // -(-len(tests) // MOST_COLUMNS))
        caption = f"The Monte Carlo standard error is at most {cells['standard_error'].max():.2f}."
        for part in (tests[first : first + size] for first in range(0, len(tests), size)):
            body = [
                [*map(Cell, key), *(found.get(t, Cell("")) for t in part)]
                for key, found in grid.items()
            ]
            yield Table(str(source), caption, [*labels, *part], body)


def case_tables(rows: pd.DataFrame) -> Iterator[Table]:
    """The calibration study: a row for each case, and a column for each truth and length."""
    for source, cells in rows.groupby("source", sort=False):
        columns = list(dict.fromkeys(zip(cells["truth"], cells["n"], strict=True)))
        found = {(r.test, r.truth, r.n): f"{r.percent:.1f}" for r in cells.itertuples()}
        body = [
            [Cell(case), *(Cell(found.get((case, *column), "")) for column in columns)]
            for case in cells["test"].unique()
        ]
        caption = f"The Monte Carlo standard error is at most {cells['standard_error'].max():.2f}."
        yield Table(str(source), caption, ["case", *(f"{t} {n}" for t, n in columns)], body)


def _curves(rows: pd.DataFrame) -> Iterator[Chart]:
    """Against the sample size if there are several, and else across the tests."""
    rows = rows[rows["n"].notna()]
    by_size = rows["n"].nunique() > 1
    x, curve = ("n", "test") if by_size else ("test", "forecaster")
    if by_size and rows["test"].nunique() > MOST_CURVES and rows["test"].isin(CURVES).any():
        rows = rows[rows["test"].isin(CURVES)]
    fixed = [label for label in LABELS if label not in (x, curve) and rows[label].notna().any()]
    for values, cells in rows.groupby(fixed, sort=False):
        traces = [
            {
                "x": own[x].tolist(),
                "y": own["percent"].tolist(),
                "error_y": {"array": (2 * own["standard_error"]).tolist(), "width": 0},
                "name": str(name),
                "mode": "lines+markers",
            }
            for name, own in cells.sort_values("n", kind="stable").groupby(
                cells[curve].fillna("rejected"), sort=False
            )
        ]
        title = ", ".join(f"{label} {value}" for label, value in zip(fixed, values, strict=True))
        layout = {"yaxis": {"rangemode": "tozero"}}
        yield Chart(
            title.capitalize(),
            "Bars are two standard errors.",
            "days" if by_size else "",
            "percent rejected",
            traces,
            layout,
        )


def measures_table(rows: pd.DataFrame) -> Table:
    body = [
        [
            Cell(str(name)),
            *(
                Cell(f"{r.value:.2f}", None, "" if pd.isna(r.published) else f"({r.published:.2f})")
                for r in own.itertuples()
            ),
        ]
        for name, own in rows.groupby("truth", sort=False)
    ]
    return Table("KLM Table 1", "Exact values.", ["truth", *rows["measure"].unique()], body)


def hybrid_table(rows: pd.DataFrame) -> Table:
    body = [[Cell(v if isinstance(v, str) else figure(v)) for v in row] for row in rows_of(rows)]
    caption = (
        "z tests that the mean estimate is the true value. divergence is the mean log of the true "
        "over the fitted density on new data: 0 for a perfect fit."
    )
    return Table("The hybrid estimator on its own distribution", caption, list(rows.columns), body)


def map_table(rows: pd.DataFrame) -> Table:
    lights = rows.pivot(index="o2", columns="o1", values="light").iloc[::-1]
    body = [[Cell(str(o2)), *(Cell("", light) for light in row)] for o2, row in lights.iterrows()]
    key = ", ".join(f"{SYMBOLS[light]} {light}" for light in ("green", "amber", "red"))
    caption = f"Days between the 97.5% and 98.75% VaR (across) and beyond both (up): {key}."
    return Table("KLM Figure 2", caption, ["o2 \\ o1", *map(str, lights.columns)], body)


def write_study_report(
    path: Path, name: str, notes: list[str], tables: list[Table], rows: pd.DataFrame | None
) -> None:
    charts = [] if rows is None else list(_curves(rows))
    write_figures(path, f"The {name} study", notes, charts, tables)
