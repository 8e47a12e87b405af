-- The addresses for which the mail server has accepted the alert, with commas between them.
ALTER TABLE store.alerts ADD COLUMN email_sent_to VARCHAR;
