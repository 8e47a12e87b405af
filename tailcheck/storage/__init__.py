"""DuckDB. All SQL lives here."""
