CREATE TABLE store.recommendations (
    book VARCHAR NOT NULL, model VARCHAR NOT NULL, reason VARCHAR NOT NULL
);
