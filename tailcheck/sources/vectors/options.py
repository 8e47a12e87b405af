"""What a user can say about vectors and the desk tree."""

from pathlib import Path

from tailcheck.scenarios.figures import QuantileRule
from tailcheck.settings.validation import ConfigPath, Strict
from tailcheck.sources.deliveries.options import FeedOptions, Paths


class RollUpOptions(Strict):
    """The keys of a reported book that name its vectors and its tree."""

    vectors: Paths | None = None
    tree: ConfigPath | None = None
    quantile_rule: QuantileRule = "weibull"

    @property
    def vector_paths(self) -> tuple[Path, ...]:
        return (self.vectors,) if isinstance(self.vectors, Path) else self.vectors or ()


class VectorFeed(FeedOptions):
    """The files of a book's vectors, which are a feed of their own."""
