ALTER TABLE store.alerts ADD COLUMN email_sent BOOLEAN;
