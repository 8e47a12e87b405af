-- Tables are private and have no keys: an index would make every daily run pay for all history.
CREATE SCHEMA store;

CREATE TABLE store.schema_version (version INTEGER NOT NULL);

CREATE TABLE store.runs (
    run_id INTEGER NOT NULL, command VARCHAR NOT NULL, started_at TIMESTAMP NOT NULL,
    finished_at TIMESTAMP, as_of DATE, outcome VARCHAR, message VARCHAR,
    closes_written INTEGER, forecasts_written INTEGER, fits_written INTEGER,
    versions VARCHAR, config_hash VARCHAR, config VARCHAR, seed BIGINT, flow_run_id VARCHAR
);

CREATE TABLE store.factors (factor VARCHAR NOT NULL, source VARCHAR NOT NULL);

CREATE TABLE store.prices (
    factor VARCHAR NOT NULL, date DATE NOT NULL, close DOUBLE NOT NULL, run_id INTEGER NOT NULL
);
CREATE TABLE store.replaced_prices AS SELECT *, 0 AS replaced_by FROM store.prices;

-- `origin` is the config's book, which for a desk file stands for many. `first_position` is that
-- of the book's start among its losses. `since` is set if a backfill began after that start.
CREATE TABLE store.books (
    book VARCHAR NOT NULL, origin VARCHAR NOT NULL, kind VARCHAR NOT NULL, source VARCHAR NOT NULL,
    horizon INTEGER NOT NULL, first_position INTEGER NOT NULL, since DATE,
    signature VARCHAR NOT NULL
);

CREATE TABLE store.models (
    book VARCHAR NOT NULL, model VARCHAR NOT NULL, position INTEGER NOT NULL,
    signature VARCHAR NOT NULL, columns VARCHAR[] NOT NULL
);

CREATE TABLE store.losses (book VARCHAR NOT NULL, date DATE NOT NULL, loss DOUBLE NOT NULL);

CREATE TABLE store.forecasts (
    book VARCHAR NOT NULL, model VARCHAR NOT NULL, date DATE NOT NULL,
    loss DOUBLE, pit DOUBLE, var_975 DOUBLE, var_99 DOUBLE, es_975 DOUBLE, status VARCHAR,
    actual_loss DOUBLE, theoretical_loss DOUBLE, other_levels MAP(VARCHAR, DOUBLE),
    run_id INTEGER NOT NULL
);
CREATE TABLE store.replaced_forecasts AS SELECT *, 0 AS replaced_by FROM store.forecasts;

CREATE TABLE store.fits (
    book VARCHAR NOT NULL, model VARCHAR NOT NULL, date DATE NOT NULL,
    loglik DOUBLE, status VARCHAR NOT NULL, engine VARCHAR NOT NULL, note VARCHAR,
    mu DOUBLE, omega DOUBLE, alpha DOUBLE, gamma DOUBLE, beta DOUBLE, nu DOUBLE, skew DOUBLE,
    xi DOUBLE, tail_scale DOUBLE, tail_threshold DOUBLE, hybrid_mu DOUBLE, hybrid_sigma DOUBLE
);

CREATE TABLE store.backtests (
    book VARCHAR NOT NULL, model VARCHAR NOT NULL, block VARCHAR NOT NULL,
    start_date DATE, end_date DATE, n INTEGER NOT NULL, test VARCHAR NOT NULL,
    statistic DOUBLE, p_value DOUBLE, p_finite DOUBLE, light VARCHAR, note VARCHAR
);

CREATE TABLE store.cell_counts (
    book VARCHAR NOT NULL, model VARCHAR NOT NULL, block VARCHAR NOT NULL,
    cell INTEGER NOT NULL, observed INTEGER NOT NULL, expected DOUBLE NOT NULL
);

CREATE TABLE store.comparisons (
    book VARCHAR NOT NULL, block VARCHAR NOT NULL, model VARCHAR NOT NULL, n INTEGER NOT NULL,
    quantile_score DOUBLE, expectile_score DOUBLE, joint_score DOUBLE, ranked_by VARCHAR,
    rank INTEGER, mcs_p_value DOUBLE, in_confidence_set BOOLEAN, note VARCHAR
);

CREATE TABLE store.diebold_mariano (
    book VARCHAR NOT NULL, block VARCHAR NOT NULL, score VARCHAR NOT NULL,
    model VARCHAR NOT NULL, rival VARCHAR NOT NULL, statistic DOUBLE, p_value DOUBLE
);

CREATE TABLE store.monitoring (
    book VARCHAR NOT NULL, model VARCHAR NOT NULL, date DATE NOT NULL,
    e_var DOUBLE, e_es DOUBLE, evidence DOUBLE, alarm BOOLEAN NOT NULL
);

CREATE TABLE store.frtb_history (
    book VARCHAR NOT NULL, model VARCHAR NOT NULL, date DATE NOT NULL,
    days SMALLINT NOT NULL, missing_days SMALLINT, exceptions_99 SMALLINT, exceptions_975 SMALLINT,
    zone VARCHAR, multiplier DOUBLE, desk_light VARCHAR, multinomial_light VARCHAR,
    pla_days SMALLINT, spearman DOUBLE, ks DOUBLE,
    spearman_light VARCHAR, ks_light VARCHAR, pla_light VARCHAR
);

CREATE TABLE store.data_checks (
    subject VARCHAR NOT NULL, kind VARCHAR NOT NULL, date DATE, detail VARCHAR NOT NULL
);

CREATE TABLE store.readings (origin VARCHAR NOT NULL, line INTEGER NOT NULL, note VARCHAR NOT NULL);

CREATE TABLE store.light_history (
    run_id INTEGER NOT NULL, book VARCHAR NOT NULL, model VARCHAR NOT NULL, block VARCHAR NOT NULL,
    test VARCHAR NOT NULL, date DATE, light VARCHAR, previous VARCHAR, note VARCHAR
);

-- An outbox: `webhook_sent` is NULL if there was no webhook to send to.
CREATE TABLE store.alerts (
    alert_id VARCHAR NOT NULL, run_id INTEGER NOT NULL, kind VARCHAR NOT NULL,
    book VARCHAR NOT NULL, model VARCHAR NOT NULL, date DATE, message VARCHAR NOT NULL,
    event_sent BOOLEAN NOT NULL, webhook_sent BOOLEAN
);

CREATE TABLE store.studies (
    run_id INTEGER NOT NULL, study VARCHAR NOT NULL, source VARCHAR, truth VARCHAR,
    forecaster VARCHAR, "window" INTEGER, n INTEGER, test VARCHAR, replications INTEGER,
    percent DOUBLE, standard_error DOUBLE, published DOUBLE, z DOUBLE
);
