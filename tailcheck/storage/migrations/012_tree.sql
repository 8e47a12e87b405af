-- A book's place in the desk tree. It is a node if it is the sum of other books.
ALTER TABLE store.books ADD COLUMN parent VARCHAR;
ALTER TABLE store.books ADD COLUMN is_node BOOLEAN DEFAULT false;

ALTER TABLE store.exceptions ADD COLUMN drivers VARCHAR;

CREATE TABLE store.contributions (
    book VARCHAR NOT NULL, model VARCHAR NOT NULL, date DATE NOT NULL, part VARCHAR NOT NULL,
    es_975 DOUBLE, loss DOUBLE
);

CREATE TABLE store.challenges (
    book VARCHAR NOT NULL, model VARCHAR NOT NULL, regime VARCHAR NOT NULL, date DATE NOT NULL,
    days SMALLINT NOT NULL, exceptions SMALLINT, zone VARCHAR, multiplier DOUBLE, capital DOUBLE
);
