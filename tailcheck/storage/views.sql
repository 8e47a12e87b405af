-- The public interface. A later release may add views and columns, and never remove one.
CREATE OR REPLACE VIEW prices AS SELECT factor, date, close FROM store.prices;

CREATE OR REPLACE VIEW losses AS SELECT book, date, loss FROM store.losses;

CREATE OR REPLACE VIEW forecasts AS SELECT * EXCLUDE (run_id) FROM store.forecasts;

CREATE OR REPLACE VIEW fits AS SELECT * FROM store.fits;

CREATE OR REPLACE VIEW cell_counts AS SELECT * FROM store.cell_counts;

CREATE OR REPLACE VIEW backtests AS SELECT * FROM store.backtests;

CREATE OR REPLACE VIEW comparisons AS SELECT * FROM store.comparisons;

CREATE OR REPLACE VIEW diebold_mariano AS SELECT * FROM store.diebold_mariano;

CREATE OR REPLACE VIEW monitoring AS SELECT * FROM store.monitoring;

CREATE OR REPLACE VIEW frtb_history AS SELECT * FROM store.frtb_history;

CREATE OR REPLACE VIEW data_checks AS SELECT * FROM store.data_checks;

CREATE OR REPLACE VIEW light_history AS SELECT * FROM store.light_history;

CREATE OR REPLACE VIEW alerts AS SELECT * FROM store.alerts;

CREATE OR REPLACE VIEW studies AS SELECT * FROM store.studies;

CREATE OR REPLACE VIEW runs AS SELECT * FROM store.runs;

CREATE OR REPLACE VIEW price_history AS
SELECT *, CAST(NULL AS INTEGER) AS replaced_by FROM store.prices
UNION ALL SELECT * FROM store.replaced_prices;

CREATE OR REPLACE VIEW forecast_history AS
SELECT *, CAST(NULL AS INTEGER) AS replaced_by FROM store.forecasts
UNION ALL SELECT * FROM store.replaced_forecasts;
