"""What each release left behind. The files in its folder are never to be regenerated."""

import json
import lzma
import shutil
from pathlib import Path
from types import SimpleNamespace


class Release:
    """A release's interface, and a project whose database it wrote for these desks."""

    def __init__(self, version, desks):
        self.version, self.desks = version, desks
        self.folder = Path(__file__).parent / version
        self.interface = json.loads((self.folder / "interface.json").read_text())
        self.columns = {
            view: [column.split()[0] for column in columns]
            for view, columns in self.interface["views"].items()
        }

    def __str__(self):
        return self.version

    def select(self, view, source=None, where="true"):
        """A query for the columns that the view had in this release."""
        columns = ", ".join(f'"{column}"' for column in self.columns[view])
        return f"SELECT {columns} FROM {source or view} WHERE {where} ORDER BY ALL"

    def unpack(self, folder):
        """The project, and beside it a copy of its database that tailcheck never opens."""
        for file in (self.folder / "tailcheck.toml", *self.folder.glob("*.csv")):
            shutil.copyfile(file, folder / file.name)
        project = SimpleNamespace(
            release=self,
            folder=folder,
            config=folder / "tailcheck.toml",
            database=folder / "tailcheck.duckdb",
            original=folder / "original.duckdb",
        )
        content = lzma.decompress((self.folder / "database.xz").read_bytes())
        for path in (project.database, project.original):
            path.write_bytes(content)
        return project


RELEASES = [Release("0.1.0", ["rates"]), Release("0.2.0", ["credit", "rates"])]
