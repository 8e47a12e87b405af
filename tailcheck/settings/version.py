"""This release, and those of the packages that its numbers depend on."""

__version__ = "0.3.0"

PACKAGES = ("numpy", "scipy", "pandas", "numba", "arch", "duckdb", "prefect", "yfinance")


def versions() -> dict[str, str]:
    import platform
    from importlib.metadata import version

    own = {"tailcheck": __version__, "python": platform.python_version()}
    return own | {package: version(package) for package in PACKAGES}
