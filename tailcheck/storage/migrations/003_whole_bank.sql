ALTER TABLE store.backtests ADD COLUMN p_adjusted DOUBLE;

-- `origin` is the config's book that names the file.
CREATE TABLE store.bank_wide (
    block VARCHAR NOT NULL, test VARCHAR NOT NULL, desks INTEGER NOT NULL, statistic DOUBLE,
    p_value DOUBLE, light VARCHAR, note VARCHAR, origin VARCHAR NOT NULL, model VARCHAR NOT NULL,
    n INTEGER NOT NULL, p_finite DOUBLE
);
