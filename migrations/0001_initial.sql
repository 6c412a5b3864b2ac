-- Days count from 1970-01-01 and moments are Unix seconds. A period is stored as its first day.

CREATE TABLE meta (
    key TEXT PRIMARY KEY,
    value ANY NOT NULL
) STRICT, WITHOUT ROWID;

CREATE TABLE diseases (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE,
    -- Rises with each change to the counts. Analysis is due while it is ahead of the next two.
    revision INTEGER NOT NULL DEFAULT 0,
    analysed_revision INTEGER NOT NULL DEFAULT 0,
    sampled_revision INTEGER NOT NULL DEFAULT 0,
    analysed_day INTEGER,
    -- When a file last brought something new, or the disease was first configured.
    fed_at INTEGER NOT NULL,
    -- Why the last analysis could not judge, and why it or a sampler failed.
    obstacle TEXT,
    failure TEXT,
    sampler_failure TEXT,
    -- The codes of the areas that have stopped reporting, as a JSON array.
    silent TEXT NOT NULL DEFAULT '[]'
) STRICT;

CREATE TABLE files (
    id INTEGER PRIMARY KEY,
    path TEXT NOT NULL,
    size INTEGER NOT NULL,
    sha256 BLOB NOT NULL,
    -- The source, diseases and named period: the same bytes are a copy only with the same scope.
    scope TEXT NOT NULL,
    -- The first of the files that this one continues, as a slow upload does; else its own id.
    layer INTEGER NOT NULL,
    summary TEXT NOT NULL,
    loaded_at INTEGER NOT NULL,
    undone_at INTEGER
) STRICT;
CREATE INDEX files_by_hash ON files (sha256);
CREATE INDEX files_by_path ON files (path);

-- The inbox as last read, so that unchanged files are not read again.
CREATE TABLE seen (
    path TEXT PRIMARY KEY,
    stamp TEXT NOT NULL,
    refusal TEXT
) STRICT, WITHOUT ROWID;

CREATE TABLE problems (
    file INTEGER NOT NULL REFERENCES files,
    line INTEGER NOT NULL,
    rows INTEGER NOT NULL,
    message TEXT NOT NULL,
    -- The unknown area, where the rows only wait for it.
    label TEXT
) STRICT;
CREATE INDEX problems_by_file ON problems (file);

-- The days for which a file speaks.
CREATE TABLE spans (
    disease INTEGER NOT NULL REFERENCES diseases,
    file INTEGER NOT NULL REFERENCES files,
    source TEXT NOT NULL,
    first_day INTEGER NOT NULL,
    last_day INTEGER NOT NULL,
    absent_is_zero INTEGER NOT NULL,
    PRIMARY KEY (disease, file)
) STRICT, WITHOUT ROWID;
CREATE INDEX spans_by_file ON spans (file);

-- An area's code, or a file's words for an area that was not known. Both are matched to the map
-- when counts are read, so aliases and mergers apply to the past.
CREATE TABLE labels (
    id INTEGER PRIMARY KEY,
    text TEXT NOT NULL UNIQUE,
    -- Files before this one did not know of the area, so their silence is not a zero.
    first_file INTEGER NOT NULL
) STRICT;

CREATE TABLE strands (
    id INTEGER PRIMARY KEY,
    disease INTEGER NOT NULL REFERENCES diseases,
    source TEXT NOT NULL,
    label INTEGER NOT NULL REFERENCES labels,
    stratum TEXT NOT NULL,
    -- The length of each cell.
    days INTEGER NOT NULL,
    -- 0 counts; 1 counts by report date; 2 cases by id; 3 counts that each file adds to;
    -- running totals: 4 with an opening balance, 5 from zero, 6 from zero each year.
    kind INTEGER NOT NULL,
    UNIQUE (disease, source, label, stratum, days, kind)
) STRICT;

-- Each version of each cell, at the grain of its file. Zeros that a span implies are not stored.
CREATE TABLE cells (
    disease INTEGER NOT NULL,
    day INTEGER NOT NULL,
    strand INTEGER NOT NULL,
    -- By the strand's kind: 0, the reporting delay plus 1, a keyed hash of the case id, or the layer.
    item INTEGER NOT NULL,
    file INTEGER NOT NULL,
    -- -1 is missing, and -2 removes the cell.
    cases INTEGER NOT NULL,
    reported_day INTEGER,
    expected REAL,
    -- The last later file that gave the same value.
    confirmed_by INTEGER,
    PRIMARY KEY (disease, day, strand, item, file)
) STRICT, WITHOUT ROWID;

CREATE TABLE fits (
    id INTEGER PRIMARY KEY,
    disease INTEGER NOT NULL REFERENCES diseases,
    day INTEGER NOT NULL,
    model TEXT NOT NULL,
    summary TEXT NOT NULL,
    UNIQUE (disease, day, model)
) STRICT;

CREATE TABLE estimates (
    fit INTEGER NOT NULL REFERENCES fits ON DELETE CASCADE,
    area TEXT NOT NULL,
    risk REAL,
    lower REAL,
    upper REAL,
    exceedance REAL NOT NULL,
    class INTEGER,
    PRIMARY KEY (fit, area)
) STRICT, WITHOUT ROWID;

CREATE TABLE signals (
    disease INTEGER NOT NULL REFERENCES diseases,
    day INTEGER NOT NULL,
    -- JSON, as in episodes.
    signal TEXT NOT NULL
) STRICT;
CREATE INDEX signals_by_period ON signals (disease, day);

CREATE TABLE episodes (
    id INTEGER PRIMARY KEY,
    disease INTEGER NOT NULL REFERENCES diseases,
    state TEXT NOT NULL,
    -- The period of its latest signal.
    last_day INTEGER NOT NULL,
    -- JSON: its areas, counts and signals.
    detail TEXT NOT NULL,
    -- acknowledged, confirmed or dismissed.
    review TEXT
) STRICT;
CREATE INDEX episodes_by_disease ON episodes (disease, last_day);

CREATE TABLE decisions (
    id INTEGER PRIMARY KEY,
    episode INTEGER NOT NULL REFERENCES episodes,
    day INTEGER NOT NULL,
    change TEXT NOT NULL,
    reason TEXT NOT NULL,
    decided_at INTEGER NOT NULL
) STRICT;
CREATE INDEX decisions_by_episode ON decisions (episode);

-- What staff did. A mute is the latest action on its disease and area, while its day has not passed.
CREATE TABLE actions (
    id INTEGER PRIMARY KEY,
    action TEXT NOT NULL,
    episode INTEGER REFERENCES episodes,
    disease TEXT,
    area TEXT,
    until_day INTEGER,
    note TEXT NOT NULL,
    who TEXT NOT NULL,
    acted_at INTEGER NOT NULL
) STRICT;

CREATE TABLE messages (
    id INTEGER PRIMARY KEY,
    message_id TEXT NOT NULL UNIQUE,
    subject TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    -- A whole email, or a webhook's JSON. Emptied once everyone has had it.
    body BLOB NOT NULL
) STRICT;

CREATE TABLE outbox (
    message INTEGER NOT NULL REFERENCES messages,
    -- An email address, or "webhook".
    recipient TEXT NOT NULL,
    attempts INTEGER NOT NULL DEFAULT 0,
    -- In Unix milliseconds.
    next_attempt INTEGER NOT NULL DEFAULT 0,
    error TEXT,
    is_refused INTEGER NOT NULL DEFAULT 0,
    sent_at INTEGER,
    PRIMARY KEY (message, recipient)
) STRICT, WITHOUT ROWID;
CREATE INDEX outbox_waiting ON outbox (message) WHERE sent_at IS NULL;

-- The first message that each recipient had about an episode.
CREATE TABLE threads (
    episode INTEGER NOT NULL REFERENCES episodes,
    recipient TEXT NOT NULL,
    message_id TEXT NOT NULL,
    PRIMARY KEY (episode, recipient)
) STRICT, WITHOUT ROWID;

-- The troubles that the operator has been told of and that still hold.
CREATE TABLE notices (
    key TEXT PRIMARY KEY,
    title TEXT NOT NULL
) STRICT, WITHOUT ROWID;
