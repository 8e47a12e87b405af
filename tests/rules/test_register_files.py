"""A register is read whatever its headings, and no export replaces a filled one."""

import openpyxl
import pandas as pd
import pytest

import tailcheck
from tailcheck.errors import InputError
from tests.rules.test_regimes import year

WRITERS = {"csv": "to_csv", "xlsx": "to_excel", "parquet": "to_parquet"}


@pytest.fixture
def file(tmp_path):
    desks = [year([20, 90], [20, 90], 260).assign(desk=name) for name in ("FX Spot", "Rates")]
    pd.concat(desks).to_csv(tmp_path / "bank.csv", index=False)
    return tmp_path / "bank.csv"


@pytest.fixture
def day(file):
    return pd.read_csv(file)["date"][20]


def checked(file, text, **options):
    file.with_name("r.csv").write_text(text)
    return tailcheck.check(file, register=file.with_name("r.csv"), **options)


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize(
    "column, value",
    [("cause", "a gap"), ("comment", "seen"), ("waived", True), ("Owner", "risk control")],
)
def test_no_output_replaces_a_filled_register(cli, file, suffix, column, value):
    register = file.with_name(f"register.{suffix}")
    step = ("check", file, "--view", "exceptions", "--export", register)
    assert [cli(*step).status, cli(*step).status] == [0, 0]
    results = tailcheck.check(file)
    table = results.exceptions
    table.loc[0, column] = value
    getattr(table, WRITERS[suffix])(register, index=False)
    content, other = register.read_bytes(), file.with_name("other.csv")

    refused = cli(*step)
    assert refused.status == 2 and "--register" in refused.err
    assert cli("check", file, "--export", other, "--report", register).status == 2
    with pytest.raises(InputError, match="would be lost"):
        tailcheck.check(file, export=register, view="zones")
    with pytest.raises(InputError, match="would be lost"):
        (results.to_excel if suffix == "xlsx" else results.to_html)(register)
    assert register.read_bytes() == content and not other.exists()


@pytest.mark.parametrize(
    "content",
    [
        b"Day;Desk;Root cause\n01/02/2024;FX;a gap\n",
        b"date,book,waived\n2024-01-02,FX,perhaps\n",
        b"date,book,Waived by\n2024-01-02,FX,the ECB\n",
        "date,book,cause\n2024-01-02,FX,a gap\n".encode("utf-16"),
    ],
)
def test_a_register_of_any_make_is_kept(file, content):
    (register := file.with_name("r.csv")).write_bytes(content)
    with pytest.raises(InputError, match="--register"):
        tailcheck.check(file, export=register, view="exceptions")
    assert register.read_bytes() == content


@pytest.mark.parametrize("name", ["zones", "exceptions", "desk_status", "data_checks"])
@pytest.mark.parametrize("suffix", WRITERS)
def test_an_export_can_be_repeated(file, day, name, suffix):
    text = f"date,book,cause,waived\n{day},Rates,=a  gap; late,yes\n"
    out = file.with_name(f"out.{suffix}")
    checked(file, text, export=out, view=name)
    first = out.stat().st_ino
    checked(file, text + f"{day},Rates,more,\n", export=out, view=name)
    assert out.stat().st_ino != first


def test_a_pack_follows_its_register_until_somebody_edits_it(file, day):
    pack, headings = file.with_name("pack.xlsx"), "date,book,cause,waived\n"
    checked(file, f"{headings}{day},Rates,a gap,yes\n", export=pack)
    checked(file, f"{headings}{day},Rates,a jump,no\n", export=pack)
    assert set(pd.read_excel(pack, "exceptions", engine="calamine")["cause"].dropna()) == {"a jump"}
    with pytest.raises(InputError, match="would be lost"):
        tailcheck.check(file, export=pack)
    workbook = openpyxl.load_workbook(pack)
    workbook["exceptions"]["J2"] = "typed into the pack"
    workbook.save(pack)
    with pytest.raises(InputError, match="in 1 row"):
        checked(file, f"{headings}{day},Rates,a jump,no\n", export=pack)


@pytest.mark.parametrize(
    "headings",
    [
        "COB Date,Trading Desk,Model name,Confidence level,P&L type,Root cause,Waived by ECB",
        "Date of exception,desk_name,VaR Model,VaR level,Type of PnL,CAUSE OF BREACH,Waiver (Y/N)",
    ],
)
def test_headings_and_names_are_read_leniently(file, day, headings):
    results = checked(file, f"{headings}\n{day},fxspot,Reported,99%,Hypo,a gap,Yes\n")
    plain = "date,book,level,pnl_kind,cause,waived\n{},FX Spot,0.99,hypothetical,a gap,1\n"
    pd.testing.assert_frame_equal(results.exceptions, checked(file, plain.format(day)).exceptions)
    assert results.exceptions["waived"].sum() == 1
    assert not [warning for warning in results.warnings if "r.csv" in warning]


@pytest.mark.parametrize(
    "heading, cell",
    [
        ("Waived by", "J"),
        ("Waived by ECB", "the team"),
        ("Waiver date", "2024-06-03"),
        ("Waiver requested", "yes"),
        ("Not waived", "yes"),
        ("Owner", "risk control"),
    ],
)
def test_an_unclear_column_waives_nothing_and_is_named(cli, file, day, heading, cell):
    with pytest.warns(UserWarning, match=f"'{heading}' of r.csv is not used"):
        results = checked(file, f"{heading},Day,Desk,Cause,Blank\n{cell},{day},Rates,a gap,\n")
    assert not results.exceptions["waived"].any() and results.exceptions["cause"].notna().any()
    assert sum("is not used" in warning for warning in results.warnings) == 1
    assert heading in cli("check", file, "--register", file.with_name("r.csv")).err


def test_a_column_added_to_an_export_counts_and_two_that_disagree_are_refused(file, day):
    text = f"date,book,waived,Waived by ECB\n{day},Rates,false,yes\n"
    assert checked(file, text).exceptions["waived"].any()
    with pytest.raises(InputError, match="waive different"):
        checked(file, f"date,book,PRA waiver,ECB waiver\n{day},Rates,no,y\n{day},FX Spot,y,no\n")


def test_a_name_that_fits_two_desks_is_given_to_neither(file, day):
    file.write_text(file.read_text().replace("FX Spot", "RATES"))
    with pytest.warns(UserWarning, match="two desks"):
        results = checked(file, f"date,book,waived\n{day},rates,yes\n")
    assert not results.exceptions["waived"].any()
    assert any("matches no exception" in warning for warning in results.warnings)


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("dropped, days", [([], []), (["date"], [20])])
def test_an_export_with_no_rows_or_no_dates_can_be_repeated(tmp_path, suffix, dropped, days):
    table, out = year(days, days, 260).drop(columns=dropped), tmp_path / f"out.{suffix}"
    tailcheck.check(table, export=out, view="exceptions")
    first = out.stat().st_ino
    tailcheck.check(table, export=out, view="exceptions")
    assert out.stat().st_ino != first
