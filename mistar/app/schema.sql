-- The page's store. Times are in UTC. JSON stands in TEXT; a `content` is a row of `contents`.
CREATE TABLE contents (hash TEXT PRIMARY KEY, gzipped BLOB NOT NULL);

CREATE TABLE plants (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  name TEXT NOT NULL,
  version INTEGER NOT NULL DEFAULT 1,  -- counts the users' writes
  upload INTEGER,                      -- the export in force
  published INTEGER,                   -- a step
  created TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP
);

CREATE TABLE uploads (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  plant INTEGER NOT NULL REFERENCES plants ON DELETE CASCADE,
  files TEXT NOT NULL,    -- [[name, content]], as they came
  answers TEXT NOT NULL,
  reading TEXT NOT NULL,  -- the ledger that these two give
  created TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP
);

CREATE TABLE scenarios (
  id INTEGER PRIMARY KEY AUTOINCREMENT,  -- A plant's first is its plan.
  plant INTEGER NOT NULL REFERENCES plants ON DELETE CASCADE,
  name TEXT NOT NULL,
  head INTEGER NOT NULL,                 -- a step
  redo TEXT NOT NULL DEFAULT '[]',       -- steps, the next one last
  created TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP
);

-- Never changed: undoing moves a scenario's head.
CREATE TABLE steps (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  plant INTEGER NOT NULL REFERENCES plants ON DELETE CASCADE,
  parent INTEGER,
  label TEXT NOT NULL,
  edits TEXT NOT NULL,
  run INTEGER,  -- whose plan it shows
  created TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP
);

CREATE TABLE runs (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  plant INTEGER NOT NULL REFERENCES plants ON DELETE CASCADE,
  scenario INTEGER NOT NULL,
  options TEXT NOT NULL,
  state TEXT NOT NULL DEFAULT 'queued',  -- until it is 'done' or 'failed'
  error TEXT,
  source TEXT,   -- the files, answers and edits that it planned
  summary TEXT,
  shop TEXT,     -- a content: the shop JSON
  plan TEXT,     -- a content: the schedule JSON
  chart TEXT,    -- a content, which can be made again
  created TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP
);

CREATE TABLE learnings (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  plant INTEGER NOT NULL REFERENCES plants ON DELETE CASCADE,
  state TEXT NOT NULL DEFAULT 'running',
  words TEXT,
  weights TEXT,  -- a content, if it gained
  created TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP
);

CREATE INDEX runs_of_plant ON runs (plant);
