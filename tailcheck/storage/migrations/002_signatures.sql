-- What each view's rows for a book were made by: the revision of its method, and the settings.
CREATE TABLE store.signatures (
    book VARCHAR NOT NULL, view VARCHAR NOT NULL, signature VARCHAR NOT NULL
);

ALTER TABLE store.books DROP COLUMN signature;
