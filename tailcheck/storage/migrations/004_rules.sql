-- Whether a desk's actual P&L stands in for its hypothetical P&L.
ALTER TABLE store.books ADD COLUMN only_actual BOOLEAN DEFAULT false;

CREATE TABLE store.zones (
    book VARCHAR NOT NULL, model VARCHAR NOT NULL, regime VARCHAR NOT NULL, date DATE NOT NULL,
    exceptions SMALLINT, exceptions_actual SMALLINT, exceptions_hypothetical SMALLINT,
    missing_days SMALLINT, waived SMALLINT, zone VARCHAR, multiplier DOUBLE,
    multiplier_in_force DOUBLE, capital DOUBLE, capital_from_exceptions DOUBLE,
    days SMALLINT NOT NULL, exceptions_gains SMALLINT, more_to_next_zone SMALLINT,
    oldest_leaves_in SMALLINT, oldest_leaves_on DATE, note VARCHAR
);

CREATE TABLE store.exceptions (
    book VARCHAR NOT NULL, model VARCHAR NOT NULL, date DATE NOT NULL, level DOUBLE NOT NULL,
    pnl_kind VARCHAR NOT NULL, loss DOUBLE, var DOUBLE, times_var DOUBLE, notify_by DATE,
    cause VARCHAR, comment VARCHAR, waived BOOLEAN NOT NULL
);

CREATE TABLE store.desk_status (
    book VARCHAR NOT NULL, model VARCHAR NOT NULL, regime VARCHAR NOT NULL,
    quarter VARCHAR NOT NULL, date DATE NOT NULL, spearman DOUBLE, ks DOUBLE, pla_light VARCHAR,
    zone VARCHAR, exceptions_99 SMALLINT, exceptions_975 SMALLINT, eligible BOOLEAN NOT NULL,
    approach VARCHAR NOT NULL, note VARCHAR
);
