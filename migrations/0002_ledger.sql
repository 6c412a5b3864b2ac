-- Format 2 keeps what each file said, where format 1 kept the differences between files.

-- The first version of a file that has been added to, as a slow upload is; else its own id.
ALTER TABLE files RENAME COLUMN layer TO upload;
-- Whether it came by `import`.
ALTER TABLE files ADD COLUMN is_history INTEGER NOT NULL DEFAULT 0;
-- A JSON object with its columns, kept for the latest files of each source.
ALTER TABLE files ADD COLUMN shape TEXT;

-- For a file that is held, the last file that was loaded by then. `refusal` has the reason.
ALTER TABLE seen ADD COLUMN held_after INTEGER;

-- The inbox files that are being read. One that is still listed at a start was being read when the process died.
CREATE TABLE attempts (
    path TEXT PRIMARY KEY,
    stamp TEXT NOT NULL,
    unfinished INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

-- How a file that was loaded differs from its source's others.
CREATE TABLE flaws (
    file INTEGER NOT NULL REFERENCES files,
    kind TEXT NOT NULL,
    message TEXT NOT NULL
) STRICT;
CREATE INDEX flaws_by_file ON flaws (file);

-- Whether the map had this code, so that counts are stranded once it has not.
ALTER TABLE labels ADD COLUMN was_mapped INTEGER NOT NULL DEFAULT 0;
UPDATE labels SET was_mapped = 1
WHERE text IN (SELECT code.value FROM meta, json_each(meta.value) AS code WHERE meta.key = 'areas');

-- The address of whoever looks after it.
ALTER TABLE episodes ADD COLUMN assignee TEXT;
-- The last file that had been loaded when staff were last told of it.
ALTER TABLE episodes ADD COLUMN told_file INTEGER;

-- Whether it shows more than those on duty may see, and so must never be passed on to them.
ALTER TABLE messages ADD COLUMN is_restricted INTEGER NOT NULL DEFAULT 0;

-- The counts that a model was given.
ALTER TABLE estimates ADD COLUMN observed REAL;
ALTER TABLE estimates ADD COLUMN expected REAL;

-- One disease's share of one file.
CREATE TABLE deliveries (
    disease INTEGER NOT NULL REFERENCES diseases,
    file INTEGER NOT NULL REFERENCES files,
    source TEXT NOT NULL,
    -- A file that mostly repeats an earlier one joins its chain. This is the chain's first file.
    chain INTEGER NOT NULL,
    -- How many rows it has; NULL where no later file may join its chain.
    rows INTEGER,
    -- The days that it speaks for.
    first_day INTEGER,
    last_day INTEGER,
    absent_is_zero INTEGER NOT NULL,
    -- A JSON list of the areas whose silence does not mean zero, each with the day from which on.
    unreported TEXT,
    -- The days that it will speak for, where some were in the future when it came.
    first_awaited_day INTEGER,
    last_awaited_day INTEGER,
    -- The days for which it is the whole truth.
    first_replaced_day INTEGER,
    last_replaced_day INTEGER,
    -- The days of its earliest and latest rows.
    first_row_day INTEGER,
    last_row_day INTEGER,
    -- The disease's revision once it was loaded, and once it was undone.
    revision INTEGER NOT NULL,
    undone_revision INTEGER,
    PRIMARY KEY (disease, file)
) STRICT, WITHOUT ROWID;
CREATE INDEX deliveries_by_file ON deliveries (file);

-- What many rows have in common.
CREATE TABLE categories (
    id INTEGER PRIMARY KEY,
    disease INTEGER NOT NULL REFERENCES diseases,
    label INTEGER NOT NULL REFERENCES labels,
    -- The traits by which the population is divided.
    stratum TEXT NOT NULL,
    -- How many days each row covers.
    days INTEGER NOT NULL,
    -- case, count, addition, total, total-from-zero or yearly-total.
    measure TEXT NOT NULL,
    UNIQUE (disease, label, stratum, days, measure)
) STRICT;

-- What files say of a case besides its day and area.
CREATE TABLE profiles (
    id INTEGER PRIMARY KEY,
    disease INTEGER NOT NULL REFERENCES diseases,
    -- A JSON object with the values of the columns that are searched within.
    groups TEXT NOT NULL,
    UNIQUE (disease, groups)
) STRICT;

-- A row was given by `file`, and by every later file of its chain before `until`.
-- Zeros that a delivery's span implies, and that replace nothing, are not stored.
CREATE TABLE counts (
    disease INTEGER NOT NULL,
    day INTEGER NOT NULL,
    category INTEGER NOT NULL,
    file INTEGER NOT NULL,
    -- Tells apart the rows that one file has for one cell, those of different report dates or profiles.
    part INTEGER NOT NULL,
    until INTEGER,
    cases INTEGER,
    -- Why there is no number: missing, unreadable or removed.
    gap TEXT,
    reported_day INTEGER,
    expected REAL,
    -- In a line list without ids, the first of the lines that it counts.
    line INTEGER,
    profile INTEGER,
    PRIMARY KEY (disease, day, category, file, part)
) STRICT, WITHOUT ROWID;

-- Cases with ids. The columns that `counts` has too mean the same. An index by day would double the time
-- of an import, and an analysis reads most days anyway.
CREATE TABLE cases (
    disease INTEGER NOT NULL,
    -- A keyed hash of the id.
    key INTEGER NOT NULL,
    file INTEGER NOT NULL,
    until INTEGER,
    day INTEGER NOT NULL,
    category INTEGER NOT NULL,
    cases INTEGER,
    gap TEXT,
    reported_day INTEGER,
    expected REAL,
    line INTEGER,
    profile INTEGER,
    PRIMARY KEY (disease, key, file)
) STRICT, WITHOUT ROWID;

-- The lines behind a row of a line list, where it has several or its source keeps columns. A file has an
-- entry only where it stored the row, or changed what is kept.
CREATE TABLE details (
    disease INTEGER NOT NULL,
    -- A case's key, or else a hash of the row's cell, report date and profile.
    key INTEGER NOT NULL,
    file INTEGER NOT NULL,
    -- A JSON array of line numbers.
    lines TEXT NOT NULL,
    -- A JSON array with an object for each line; NULL once its time is up.
    kept TEXT,
    -- A keyed hash of `kept`, which outlasts it, so that a repeat does not bring it back.
    digest INTEGER NOT NULL,
    PRIMARY KEY (disease, key, file)
) STRICT, WITHOUT ROWID;
CREATE INDEX details_still_kept ON details (file) WHERE kept IS NOT NULL;

-- Cases that were erased, and that no file may bring back.
CREATE TABLE forgotten (
    disease INTEGER NOT NULL,
    source TEXT NOT NULL,
    key INTEGER NOT NULL,
    PRIMARY KEY (disease, source, key)
) STRICT, WITHOUT ROWID;

-- The rest carries format 1 over.

-- Format 1 did not record imports. What is no longer in the inbox is taken for history.
UPDATE files SET is_history = path NOT IN (SELECT path FROM seen);

CREATE TEMP TABLE measures (kind INTEGER PRIMARY KEY, measure TEXT);
INSERT INTO measures VALUES
    (0, 'count'), (1, 'count'), (2, 'case'), (3, 'addition'),
    (4, 'total'), (5, 'total-from-zero'), (6, 'yearly-total');

INSERT OR IGNORE INTO categories (disease, label, stratum, days, measure)
SELECT disease, label, stratum, days, measure FROM strands JOIN measures USING (kind) ORDER BY id;

CREATE TEMP TABLE old_strands (strand INTEGER PRIMARY KEY, category INTEGER, kind INTEGER, source TEXT);
INSERT INTO old_strands
SELECT strands.id, categories.id, kind, source
FROM strands JOIN measures USING (kind) JOIN categories USING (disease, label, stratum, days, measure);

-- Each value that a standing file is known to have given: first, or as the last to repeat it.
CREATE TEMP VIEW old_values AS
SELECT disease, day, strand, item, files.id AS file, category, kind, reported_day, expected,
    iif(cases >= 0, cases, NULL) AS cases, CASE cases WHEN -1 THEN 'missing' WHEN -2 THEN 'removed' END AS gap
FROM cells JOIN old_strands USING (strand) JOIN files ON files.id IN (cells.file, confirmed_by)
WHERE undone_at IS NULL;

-- Where a file moved a case, its new place wins over the removal from the old one.
INSERT OR IGNORE INTO cases (disease, key, file, day, category, cases, gap, reported_day, expected)
SELECT disease, item, file, day, category, cases, gap, reported_day, expected
FROM old_values WHERE kind = 2 ORDER BY disease, item, file, gap IS 'removed';

INSERT OR REPLACE INTO counts (disease, day, category, file, part, cases, gap, reported_day, expected)
SELECT disease, day, category, file, 0, cases, gap, reported_day, expected
FROM old_values WHERE kind NOT IN (1, 2, 3);

-- A cell with several parts is now given whole by each file that changed any of them.
CREATE TEMP TABLE old_parts AS
SELECT *, item >> 32 AS upload,
    lead(file) OVER (PARTITION BY disease, day, strand, item ORDER BY file) AS next_file
FROM old_values WHERE kind IN (1, 3);
CREATE INDEX temp.old_parts_by_cell ON old_parts (strand, day, upload);

INSERT OR IGNORE INTO counts (disease, day, category, file, part, cases, gap, reported_day, expected)
SELECT disease, day, category, giver, 1 + (item & 0xffffffff), cases, gap, reported_day, expected
FROM (SELECT DISTINCT strand, day, upload, file AS giver FROM old_parts) JOIN old_parts USING (strand, day, upload)
WHERE file <= giver AND (next_file IS NULL OR next_file > giver) AND (gap IS NOT 'removed' OR file = giver)
ORDER BY gap IS 'removed';

CREATE TEMP TABLE old_extents AS
SELECT disease, file, min(day) AS first_row_day, max(day) AS last_row_day
FROM (SELECT disease, file, day FROM counts UNION ALL SELECT disease, file, day FROM cases)
GROUP BY disease, file;

-- The versions of an upload make one chain.
INSERT INTO deliveries
    (disease, file, source, chain, first_day, last_day, absent_is_zero, first_row_day, last_row_day, revision, undone_revision)
SELECT disease, file, coalesce(source, scope ->> 0), upload, first_day, last_day, coalesce(absent_is_zero, 0),
    first_row_day, last_row_day, 0, iif(undone_at IS NULL, NULL, 0)
FROM (SELECT disease, file FROM spans UNION SELECT disease, file FROM old_extents)
LEFT JOIN spans USING (disease, file) LEFT JOIN old_extents USING (disease, file) JOIN files ON files.id = file;

-- Later versions of an upload repeat its rows, until some file changes them. They repeat no removal.
UPDATE counts SET until = iif(gap IS 'removed', file + 1, (
    SELECT min(later.file) FROM counts AS later
    JOIN deliveries AS theirs USING (disease, file)
    JOIN deliveries AS own ON (own.disease, own.file) = (counts.disease, counts.file)
    JOIN categories ON categories.id = later.category
    WHERE (later.disease, later.day, later.category) = (counts.disease, counts.day, counts.category)
    AND later.file > counts.file AND theirs.source = own.source
    AND (measure != 'addition' OR theirs.chain = own.chain OR later.gap IS 'removed')
))
WHERE file IN (SELECT id FROM files WHERE upload IN (SELECT upload FROM files WHERE upload != id));

UPDATE cases SET until = iif(gap IS 'removed', file + 1, (
    SELECT min(later.file) FROM cases AS later
    JOIN deliveries AS theirs USING (disease, file)
    JOIN deliveries AS own ON (own.disease, own.file) = (cases.disease, cases.file)
    WHERE (later.disease, later.key) = (cases.disease, cases.key)
    AND later.file > cases.file AND theirs.source = own.source
))
WHERE file IN (SELECT id FROM files WHERE upload IN (SELECT upload FROM files WHERE upload != id));

-- Where an analysis was due, it is still due for the files that it may not have seen.
UPDATE deliveries SET revision = diseases.revision FROM diseases
WHERE diseases.id = disease AND diseases.revision > analysed_revision
AND (analysed_day IS NULL OR last_day > analysed_day OR file IN (SELECT id FROM files WHERE loaded_at >= fed_at));

-- An episode now keeps all its signals, and what staff were last told.
UPDATE episodes SET detail = json_set(
    json_remove(detail, '$.latest', '$.peak'),
    '$.signals', json_insert(
        (
            SELECT json_group_array(json(signal) ORDER BY day) FROM signals
            WHERE signals.disease = episodes.disease AND day >= detail ->> '$.opened_day' AND day < last_day
            AND replace(signal ->> '$.kind', 'area', 'cluster') = replace(detail ->> '$.latest.kind', 'area', 'cluster')
            AND (signal ->> '$.kind' = 'region' OR EXISTS (
                SELECT 1 FROM json_each(signal, '$.areas') JOIN json_each(detail, '$.areas') USING (value)
            ))
        ),
        '$[#]', detail -> '$.latest'
    ),
    '$.told', json(iif(state = 'open' AND id NOT IN (SELECT episode FROM threads), 'null', json_object(
        'state', state,
        'areas', detail -> '$.areas',
        'since_day', detail -> '$.since_day',
        'until_day', min(last_day, coalesce(
            (SELECT max(day) FROM decisions WHERE episode = episodes.id AND change != 'unchanged'), last_day
        )),
        'count', detail -> iif(state = 'open', '$.told', '$.count')
    )))
);

-- A reason is now a name, from which the change follows.
UPDATE decisions SET reason = CASE reason
    WHEN 'it passed the thresholds of exceedance, recurrence and cases' THEN 'signalled'
    WHEN 'the fixed rule for this disease is met' THEN 'rule-met'
    WHEN 'it has spread to more areas' THEN 'spread'
    WHEN 'more cases have been reported' THEN 'more-cases'
    WHEN 'its excess cases have at least doubled since the last message' THEN 'doubled'
    WHEN 'cases have risen again after a lull' THEN 'returned'
    WHEN 'corrected or completed counts no longer show the excess' THEN 'excess-gone'
    WHEN 'the rule is no longer met' THEN 'rule-no-longer-met'
    WHEN 'cases are back to what is expected' THEN 'back-to-expected'
    WHEN 'it has no signal, but it is too soon to call it over' THEN 'too-soon'
    WHEN 'its areas have not reported' THEN 'not-reported'
    WHEN 'it has no signal, but its areas are still above what is expected' THEN 'still-raised'
    ELSE 'signals-still'
END;
ALTER TABLE decisions DROP COLUMN change;

-- The settings are described differently, which must not pass for a change of thresholds.
DELETE FROM meta WHERE key LIKE 'rules of %';
ALTER TABLE diseases DROP COLUMN analysed_day;

DROP VIEW old_values;
DROP TABLE old_parts;
DROP TABLE old_extents;
DROP TABLE old_strands;
DROP TABLE measures;
DROP TABLE cells;
DROP TABLE strands;
DROP TABLE spans;

-- The sources of these files keep their column of dates, and `undo` says that it may be inexact for them.
INSERT INTO meta SELECT 'last file of format 1', id FROM files ORDER BY id DESC LIMIT 1;
