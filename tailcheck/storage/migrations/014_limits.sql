CREATE TABLE store.limits (
    book VARCHAR NOT NULL, model VARCHAR NOT NULL, date DATE NOT NULL, approach VARCHAR NOT NULL,
    var_20d DOUBLE NOT NULL, nav DOUBLE, benchmark_var_20d DOUBLE, share_of_nav DOUBLE,
    times_benchmark DOUBLE, var_limit DOUBLE NOT NULL, utilisation DOUBLE NOT NULL,
    in_breach BOOLEAN NOT NULL, days_in_breach INTEGER NOT NULL, breach_since DATE,
    binding BOOLEAN NOT NULL
);
