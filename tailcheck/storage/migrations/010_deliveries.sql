-- A copy of the inbox's log. `run_id` is the run that stored a delivery's latest status.
CREATE TABLE store.deliveries (
    origin VARCHAR NOT NULL, source VARCHAR NOT NULL, hash VARCHAR NOT NULL,
    received_at TIMESTAMP NOT NULL, rows_added INTEGER, rows_corrected INTEGER,
    rows_removed INTEGER, status VARCHAR NOT NULL, note VARCHAR, run_id INTEGER NOT NULL
);
