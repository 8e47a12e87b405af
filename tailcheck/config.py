"""The TOML config, validated in full before anything runs."""

import json
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from tailcheck.assessment.book import AssessmentSettings
from tailcheck.assessment.views.backtests import require_known_tests
from tailcheck.backtests.monitoring import Monitor
from tailcheck.backtests.settings import BacktestSettings
from tailcheck.books.book import Book, ForecastOptions, MarketBook, ModelOptions
from tailcheck.books.linear import Index, Portfolio
from tailcheck.books.option import Option
from tailcheck.errors import InputError, suggest
from tailcheck.forecasters.plan import ModelPlan
from tailcheck.forecasters.registry import forecaster, require_known_model
from tailcheck.holdings.options import USUAL_MODELS, FundOptions
from tailcheck.notices.settings import SECRET_KEYS, Channels
from tailcheck.rules.rulebook import Rulebook, Rules
from tailcheck.settings.project import Project, read_toml
from tailcheck.settings.schedule import Schedule
from tailcheck.settings.validation import Strict, validate
from tailcheck.sources.deliveries.options import FeedOptions, Paths
from tailcheck.sources.desks.changes import DeskChanges
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.factors import AnySource
from tailcheck.sources.holdings.options import PositionOptions
from tailcheck.sources.provenance import Input, file_input, rule_files
from tailcheck.sources.quality import Limits
from tailcheck.sources.vectors.options import RollUpOptions

SCHEDULE_KEYS = ("window", "refit_every")


class Reported(Book, DeskOptions, DeskChanges, RollUpOptions, FeedOptions):
    kind: Literal["reported"]
    challenger: bool = False

    @model_validator(mode="after")
    def _has_one_tree(self) -> Self:
        if self.tree and self.parent:
            raise ValueError("both tree and parent are given; keep one of them")
        return self


class Holdings(Book, ModelOptions, FundOptions, PositionOptions, FeedOptions):
    """With `yahoo`, the closes that neither `prices` nor `[factors]` have are fetched by name."""

    kind: Literal["holdings"]
    prices: Paths | None = None
    yahoo: bool = False

    @property
    def price_paths(self) -> tuple[Path, ...]:
        return (self.prices,) if isinstance(self.prices, Path) else self.prices or ()


AnyBook = Annotated[Index | Portfolio | Option | Reported | Holdings, Field(discriminator="kind")]


class Alerts(Monitor, Channels):
    @property
    def monitor(self) -> Monitor:
        return Monitor(threshold=self.threshold, restart=self.restart)


class Cluster(Strict):
    address: str | None = None


class Config(Strict):
    project: Project = Field({}, validate_default=True)
    forecast: ForecastOptions = ForecastOptions()
    backtest: BacktestSettings = BacktestSettings()
    factors: dict[str, AnySource] = Field({})
    books: dict[str, AnyBook] = Field(min_length=1)
    rules: Rules = Rules()
    checks: Limits = Limits()
    schedule: Schedule = Schedule()
    alerts: Alerts = Alerts()
    cluster: Cluster = Cluster()
    _path: Path = PrivateAttr()
    _text: str = PrivateAttr()

    @property
    def path(self) -> Path:
        return self._path

    @property
    def text(self) -> str:
        """The settings as JSON, without the addresses in `[alerts]`, which are often secrets."""
        return self._text

    def rule_inputs(self) -> list[Input]:
        """The registers, lists of holidays and trees, as they are now."""
        return [file_input(role, path) for role, path in self._named_files()]

    def _named_files(self) -> list[tuple[str, Path]]:
        named = [pair for rules in self.book_rules.values() for pair in rule_files(rules).items()]
        named += [("Tree", book.tree) for book in self.reported_books.values() if book.tree]
        return list(dict.fromkeys(named))

    @property
    def own_files(self) -> list[Path]:
        """What a folder of deliveries may hold without its being one."""
        named = [path for _, path in self._named_files()]
        return [self.project.reports, self.project.database, *named]

    @property
    def test_settings(self) -> BacktestSettings:
        own_seed = "seed" in self.backtest.model_fields_set
        return self.backtest.model_copy(update={} if own_seed else {"seed": self.project.seed})

    @property
    def book_rules(self) -> dict[str, Rules]:
        """By book. Unless it is said, only a reported book's exceptions are announced."""
        found = {}
        for name, book in self.books.items():
            usual = Rules(alert_exceptions=isinstance(book, Reported))
            found[name] = usual.overridden(self.rules).overridden(book.rules)
        return found

    def settings_of(
        self, book: Book, rules: Rulebook, as_of: date | None = None
    ) -> AssessmentSettings:
        first_year = book.start.year if book.start else None
        settings = AssessmentSettings(
            self.test_settings, self.alerts.monitor, book.block_years, first_year, rules=rules
        )
        if isinstance(book, Reported):
            closed = book.closed_by(as_of or date.today())
            return replace(settings, horizon=book.horizon, scenarios=book.scenarios, closed=closed)
        assert isinstance(book, MarketBook | Holdings)
        plans = self.models_of(book)
        resolutions = {plan.name: plan.resolution for plan in plans}
        return replace(settings, horizon=plans[0].horizon, resolutions=resolutions)

    @property
    def market_books(self) -> dict[str, MarketBook]:
        return {name: book for name, book in self.books.items() if isinstance(book, MarketBook)}

    @property
    def reported_books(self) -> dict[str, Reported]:
        return {name: book for name, book in self.books.items() if isinstance(book, Reported)}

    @property
    def holdings_books(self) -> dict[str, Holdings]:
        return {name: book for name, book in self.books.items() if isinstance(book, Holdings)}

    def models_of(self, book: MarketBook | Holdings) -> list[ModelPlan]:
        """A model's own options win over its book's, and those over `[forecast]`."""
        plans = []
        names, is_fund = _setting("models", book, self.forecast), isinstance(book, Holdings)
        if is_fund and "models" not in book.model_fields_set | self.forecast.model_fields_set:
            names = USUAL_MODELS
        for name in dict.fromkeys(names):
            # Each evening has other scenarios, so a fund refits daily unless it says otherwise.
            options: dict[str, Any] = {"refit_every": 1} if is_fund else {}
            for layer in (self.forecast, book):
                stated = layer.model_dump(include=set(SCHEDULE_KEYS), exclude_unset=True)
                if is_fund and layer is self.forecast:
                    stated.pop("refit_every", None)
                options |= stated | layer.options.get(name, {})
            given = {key: options.pop(key) for key in SCHEDULE_KEYS if key in options}
            rhythm = validate(ForecastOptions, given, f"options of {name}")
            horizon, paths = (_setting(key, book, self.forecast) for key in ("horizon", "paths"))
            model = forecaster(name, options)
            plans.append(
                ModelPlan(
                    name,
                    model,
                    rhythm.window,
                    rhythm.refit_every,
                    horizon,
                    paths,
                    self.project.seed,
                    _setting("levels", book, self.forecast),
                    _setting("expectiles", book, self.forecast),
                )
            )
        return plans


def _setting(key: str, book: ModelOptions, defaults: ForecastOptions) -> Any:
    return getattr(book if key in book.model_fields_set else defaults, key)


def load_config(path: Path) -> Config:
    table = read_toml(path)
    config = validate(Config, table, str(path), folder=path.parent)
    for key in SECRET_KEYS:
        table.get("alerts", {}).pop(key, None)
    rules = config.book_rules
    for name, reported in config.reported_books.items():
        config.books[name] = reported.under(rules[name].regimes)
    config._path, config._text = path, json.dumps(table, sort_keys=True, default=str)
    place = "backtest.tests"
    try:
        require_known_tests(config.backtest)
        place = "forecast"
        _check_models(config.forecast)
        for name, book in config.books.items():
            place = f"books.{name}"
            if isinstance(book, MarketBook):
                _check_book(config, book)
            if isinstance(book, Holdings):
                _check_holdings(config, book)
    except InputError as error:
        raise InputError(f"{path}: {place}: {error}") from None
    return config


def _check_models(options: ModelOptions) -> None:
    for name in (*options.models, *options.options):
        require_known_model(name)


def _check_book(config: Config, book: MarketBook) -> None:
    for factor in book.factors:
        if factor not in config.factors:
            raise InputError(f"unknown factor {factor!r}; {suggest(factor, config.factors)}")
    _check_models(book)
    config.models_of(book)


def _check_holdings(config: Config, book: Holdings) -> None:
    _check_models(book)
    if config.models_of(book)[0].horizon > 1:
        raise InputError("holdings are forecast one day ahead; set horizon = 1 in this book")
    if not (book.prices or book.yahoo or config.factors):
        raise InputError("the key 'prices' is missing; add it, or set yahoo = true")
