ALTER TABLE store.backtests ADD COLUMN faults VARCHAR;
