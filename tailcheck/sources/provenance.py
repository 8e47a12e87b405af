"""The inputs that a result rests on, each with a hash by which it can be recognised."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from tailcheck.rules.rulebook import Rules

MOST_LISTED = 5


class Input(NamedTuple):
    """`role` is what it serves as, such as Register. `sha256` is None if it could not be read."""

    role: str
    name: str
    sha256: str | None

    @property
    def line(self) -> tuple[str, str]:
        digest = f"SHA-256 {self.sha256}" if self.sha256 else "which could not be read"
        return self.role, f"{self.name}, {digest}"


def file_input(role: str, path: Path) -> Input:
    try:
        with path.open("rb") as file:
            return Input(role, path.name, hashlib.file_digest(file, "sha256").hexdigest())
    except OSError:
        return Input(role, path.name, None)


def rule_files(rules: Rules) -> dict[str, Path]:
    """The register and the list of holidays, by their roles."""
    named = {"Register": rules.register_file, "Calendar": rules.calendar}
    return {role: path for role, path in named.items() if isinstance(path, Path)}


def config_hash(settings: str, rule_inputs: Iterable[Input]) -> str:
    """A waiver or a holiday changes results as a setting does, so those files count too."""
    digests = [found.sha256 for found in rule_inputs]
    text = settings + json.dumps(digests) if digests else settings
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def deliveries_inputs(name: str, deliveries: Sequence[tuple[str, str]]) -> list[Input]:
    """The latest few of these sources and hashes, and one hash of all of them if there are more."""
    inputs = [Input("Source", source, digest) for source, digest in deliveries[-MOST_LISTED:]]
    if len(deliveries) > MOST_LISTED:
        digest = hashlib.sha256("".join(digest for _, digest in deliveries).encode()).hexdigest()
        inputs.append(Input("Sources", f"all {len(deliveries):,} of {name} in order", digest))
    return inputs
