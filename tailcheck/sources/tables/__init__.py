"""The one reader of CSV, TSV, xlsx and Parquet files."""
