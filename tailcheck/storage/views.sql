-- The public interface. A later release may add views and columns, and never remove one.
-- The views that an assessment fills are not here: each shows the table of its name.
CREATE OR REPLACE VIEW prices AS SELECT factor, date, close FROM store.prices;

CREATE OR REPLACE VIEW losses AS SELECT book, date, loss FROM store.losses;

CREATE OR REPLACE VIEW forecasts AS SELECT * EXCLUDE (run_id) FROM store.forecasts;

CREATE OR REPLACE VIEW fits AS SELECT * FROM store.fits;

CREATE OR REPLACE VIEW bank_wide AS SELECT * FROM store.bank_wide;

CREATE OR REPLACE VIEW data_checks AS SELECT * FROM store.data_checks;

CREATE OR REPLACE VIEW light_history AS SELECT * FROM store.light_history;

CREATE OR REPLACE VIEW alerts AS SELECT * FROM store.alerts;

CREATE OR REPLACE VIEW deliveries AS SELECT * FROM store.deliveries;

CREATE OR REPLACE VIEW studies AS SELECT * FROM store.studies;

CREATE OR REPLACE VIEW runs AS SELECT * FROM store.runs;

CREATE OR REPLACE VIEW price_history AS
SELECT *, CAST(NULL AS INTEGER) AS replaced_by FROM store.prices
UNION ALL SELECT * FROM store.replaced_prices;

CREATE OR REPLACE VIEW forecast_history AS
SELECT *, CAST(NULL AS INTEGER) AS replaced_by FROM store.forecasts
UNION ALL SELECT * FROM store.replaced_forecasts;
