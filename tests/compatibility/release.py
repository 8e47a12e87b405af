"""What release 0.1.0 left behind. The files in `0.1.0/` are never to be regenerated."""

import json
import lzma
import shutil
from pathlib import Path
from types import SimpleNamespace

FOLDER = Path(__file__).parent / "0.1.0"
INTERFACE = json.loads((FOLDER / "interface.json").read_text())
COLUMNS = {
    view: [column.split()[0] for column in columns] for view, columns in INTERFACE["views"].items()
}


def unpack(folder):
    """The project, and beside it a copy of its database that tailcheck never opens."""
    for name in ("tailcheck.toml", "closes.csv", "desks.csv"):
        shutil.copyfile(FOLDER / name, folder / name)
    project = SimpleNamespace(
        folder=folder,
        config=folder / "tailcheck.toml",
        database=folder / "tailcheck.duckdb",
        original=folder / "original.duckdb",
    )
    content = lzma.decompress((FOLDER / "database.xz").read_bytes())
    for path in (project.database, project.original):
        path.write_bytes(content)
    return project
