CREATE TABLE store.next_forecasts (
    book VARCHAR NOT NULL, model VARCHAR NOT NULL, as_of DATE NOT NULL,
    var_975 DOUBLE, var_99 DOUBLE, es_975 DOUBLE, status VARCHAR, other_levels MAP(VARCHAR, DOUBLE)
);
