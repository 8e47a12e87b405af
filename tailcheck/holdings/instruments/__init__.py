"""The kinds of instrument, one to a module."""

from tailcheck.holdings.instruments.cash import Cash
from tailcheck.holdings.instruments.future import Future
from tailcheck.holdings.instruments.kind import Kind
from tailcheck.holdings.instruments.option import EuropeanOption
from tailcheck.holdings.instruments.security import Security
from tailcheck.holdings.instruments.sensitivity import Sensitivity
from tailcheck.holdings.positions import KindName

KINDS: dict[KindName, Kind] = {
    "security": Security(),
    "future": Future(),
    "cash": Cash(),
    "option": EuropeanOption(),
    "sensitivity": Sensitivity(),
}
