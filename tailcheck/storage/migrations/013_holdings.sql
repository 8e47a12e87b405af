ALTER TABLE store.contributions ADD COLUMN part_group VARCHAR;

CREATE TABLE store.holdings (
    book VARCHAR NOT NULL, date DATE NOT NULL, positions INTEGER NOT NULL, net_assets DOUBLE,
    gross_value DOUBLE, borrowed_share DOUBLE, stress_start DATE, stress_end DATE,
    stressed_var DOUBLE, liquidity_es DOUBLE, imcc DOUBLE
);

-- A number that stands for the scenarios from which a day of a fund was forecast.
CREATE TABLE store.fingerprints (
    book VARCHAR NOT NULL, date DATE NOT NULL, fingerprint DOUBLE NOT NULL
);
