ALTER TABLE store.exceptions ADD COLUMN excess DOUBLE;
ALTER TABLE store.zones ADD COLUMN stressed_multiplier DOUBLE;
ALTER TABLE store.zones ADD COLUMN level DOUBLE;
