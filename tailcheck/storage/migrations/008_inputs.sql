-- The files that a run read, as a JSON list of their roles, names and SHA-256 hashes.
ALTER TABLE store.runs ADD COLUMN inputs VARCHAR;
