"""Which files a path names, in which order, and what they unpack to."""

import gzip
import io
import os
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from tailcheck.errors import InputError
from tailcheck.sources.parts.files import Part, files_of, parts_of_file, path_identity
from tailcheck.sources.tables import archives
from tailcheck.sources.tables.raw import TableOptions, TableSource
from tailcheck.sources.tables.read import read_table

SOURCE = TableSource(Path("feed"))
TABLE = b"desk,pnl,var_99\nRates,1.5,2.5\n"


def write(folder, *names):
    """Each file is older than the one before it."""
    for age, name in enumerate(names):
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(TABLE)
        os.utime(path, (1e9 - age, 1e9 - age))


def found(folder, *paths, **keywords):
    files = files_of([folder / path for path in paths], SOURCE, **keywords)
    return [str(file.relative_to(folder)) for file in files]


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def test_order_is_by_date_then_time_with_undated_files_last(tmp_path):
    write(tmp_path, "fix.csv", "z_30-09-2024.csv", "a_20241001.csv", "b_20241001.csv")
    write(tmp_path, "2024/10/02/a.csv")
    expected = ["z_30-09-2024.csv", "b_20241001.csv", "a_20241001.csv", "2024/10/02/a.csv"]
    assert found(tmp_path, ".") == found(tmp_path, "**/*.csv") == [*expected, "fix.csv"]
    assert found(tmp_path, "fix.csv", "a_*") == ["fix.csv", "a_20241001.csv"]
    assert found(tmp_path, ".", "a_20241001.csv")[-2:] == ["fix.csv", "a_20241001.csv"]


@pytest.mark.parametrize("path", [".", "*", "**"])
def test_what_is_no_delivery_is_passed_over(tmp_path, path):
    clutter = ".a.csv ~$a.xlsx _SUCCESS a.csv.crc a.csv.tmp a.csv.part a.pdf README.txt a.log.gz"
    write(tmp_path, "a.CSV", *clutter.split(), "_temporary/0/a.parquet", "out/b.csv", "reg.csv")
    assert found(tmp_path, path, without=[tmp_path / "out", tmp_path / "reg.csv"]) == ["a.CSV"]


def test_a_link_back_up_is_followed_once(tmp_path):
    write(tmp_path, "in/a.csv")
    (tmp_path / "in/up").symlink_to(tmp_path)
    assert found(tmp_path, ".") == ["in/a.csv"]


def test_literal_names_win_and_only_they_must_exist(tmp_path):
    write(tmp_path, "a[1].csv", "a1.csv", "[x]/b.out")
    (tmp_path / "empty").mkdir()
    assert found(tmp_path, "a[1].csv", "[x]/*.out") == ["a[1].csv", "[x]/b.out"]
    assert found(tmp_path, "empty", "none*.csv") == []
    with pytest.raises(InputError, match=r"b\.csv: the file does not exist"):
        found(tmp_path, "b.csv")


def test_archives_are_known_by_their_bytes(tmp_path):
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(TABLE))
    members = {"b_20241002.csv": TABLE, "../c_20241001.csv": TABLE, "__MACOSX/._b.csv": b"x"}
    (tmp_path / "a.csv").write_bytes(zipped(members))
    assert parts_of_file(tmp_path / "a.csv.gz", SOURCE) == [Part(tmp_path / "a.csv", TABLE)]
    assert parts_of_file(tmp_path / "a.csv", SOURCE) == [
        Part(tmp_path / "a.csv" / name, TABLE) for name in ("c_20241001.csv", "b_20241002.csv")
    ]
    with pytest.raises(InputError, match="holds 2 tables"):
        read_table(TableSource(tmp_path / "a.csv"), TableOptions())


@pytest.mark.parametrize("kind", ["csv", "excel", "parquet"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda table: zipped({"a.dat": table})])
def test_every_format_is_read_from_bytes_packed_or_not(kind, pack):
    file = io.BytesIO()
    getattr(pd.read_csv(io.BytesIO(TABLE)), f"to_{kind}")(file, index=False)
    raw = read_table(TableSource(Path("absent"), content=pack(file.getvalue())), TableOptions())
    assert raw.names == ["desk", "pnl", "var_99"]
    assert float(raw.columns[2][0].as_py()) == 2.5


def encrypted():
    content = bytearray(zipped({"a.csv": TABLE}))
    content[content.index(b"PK\x01\x02") + 8] |= 1
    return bytes(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(TABLE)[:-5], "half-written"),
        (zipped({"a.csv": TABLE})[:-30], "half-written"),
        (gzip.compress(TABLE * 100), "limit of 1,000 bytes when unpacked"),
        (zipped({"a.csv": TABLE * 20, "b.csv": TABLE * 20}), "limit of 1,000 bytes when unpacked"),
        (zipped({"a.csv.gz": gzip.compress(TABLE)}), "another archive"),
        (gzip.compress(zipped({"a.csv": TABLE})), "another archive"),
        (zipped({"a.pdf": b"x"}), "holds no table"),
        (encrypted(), "encrypted"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_archive_is_named(tmp_path, monkeypatch, content, message):
    monkeypatch.setattr(archives, "MOST_BYTES", 1000)
    (tmp_path / "a.zip").write_bytes(content)
    with pytest.raises(InputError, match=rf"a\.zip: .*{message}"):
        parts_of_file(tmp_path / "a.zip", SOURCE)


@pytest.mark.parametrize(
    ("one", "other", "is_same"),
    [
        ("in/p_20241001.csv", "old/2024-12-31/p_20241001.csv.gz", True),
        ("in/2024-10-01/p.csv", "old/2024/10/01/p.csv", True),
        ("in/desk=A/p.csv", "old/desk=A/p.csv.zip", True),
        ("in/p_20241001.csv", "in/p_20241002.csv", False),
        ("in/2024-10-01/p.csv", "in/2024-10-02/p.csv", False),
        ("in/01-02-2024/p.csv", "in/02-01-2024/p.csv", False),
        ("in/desk=A/p.csv", "in/desk=B/p.csv", False),
    ],
)
def test_identity_survives_archiving(one, other, is_same):
    assert (path_identity(Path(one)) == path_identity(Path(other))) == is_same
