-- The exceptions whose alert stands. `only_missing` says that it told of a missing figure.
-- `listed_by` is the last run that listed it so, and NULL if a setting has since taken it off the list.
CREATE TABLE store.announced (
    book VARCHAR NOT NULL, model VARCHAR NOT NULL, date DATE NOT NULL,
    only_missing BOOLEAN NOT NULL, listed_by INTEGER
);

-- Earlier releases kept the difference in their message alone.
INSERT INTO store.announced
SELECT book, model, date, bool_and(contains(message, '(a figure is missing)')), max(listed_by)
FROM store.alerts LEFT JOIN (
    SELECT DISTINCT book, model, date, (SELECT max(run_id) FROM store.runs) AS listed_by
    FROM store.exceptions WHERE level = 0.99
) USING (book, model, date)
WHERE kind = 'exception' GROUP BY book, model, date;
