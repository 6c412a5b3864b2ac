//! Applies a file to what is stored. Only changes become new versions.

use std::collections::{BTreeSet, HashMap, HashSet};

use anyhow::{Result, bail, ensure};

use super::cells::{StoredStrand, key};
use super::{Receipt, Store};
use crate::calendar::{Calendar, Day, Span, date};
use crate::config::{Config, Revisions};
use crate::geography::Map;
use crate::ingest::cases::{Batch, Entry, Kind, Part, Strand};

#[derive(Debug, PartialEq)]
pub enum Loaded {
    /// The same bytes were loaded before, from this path.
    Copy(String),
    New {
        file: i64,
        corrections: Corrections,
    },
}

/// Changes to cells that already had a value.
#[derive(Debug, Default, Clone, Copy, PartialEq)]
pub struct Corrections {
    pub raised: usize,
    pub lowered: usize,
    pub removed: usize,
    /// Those removed that lie in the file's first or last period, but outside its dates.
    pub beyond: usize,
    /// Running totals below those of the period before, which an earlier file gave.
    pub fallen: usize,
}

impl Store {
    /// `is_import` marks the counts as history, which raises no alerts.
    pub fn load(
        &self,
        receipt: &Receipt,
        batch: &mut Batch,
        config: &Config,
        map: &Map,
        is_import: bool,
        now: i64,
    ) -> Result<Loaded> {
        let diseases: BTreeSet<&str> = batch.parts.iter().map(|part| &*part.disease).collect();
        let scope = serde_json::to_string(&(
            &batch.source,
            diseases,
            batch.named.map(|span| [span.first, span.last]),
        ))?;
        self.write(|| {
            let is_new_source = self.follow_source(&batch.source, config)?;
            // A file that was undone stays so while it lies in the inbox.
            // One that returns to its earlier content is a correction.
            let sql = "SELECT path FROM files AS old WHERE sha256 = ?1 AND scope = ?2
                       AND (undone_at IS NULL OR path = ?3 AND NOT ?4)
                       AND NOT EXISTS (SELECT 1 FROM files WHERE path = ?3 AND path = old.path AND id > old.id
                                       AND undone_at IS NULL)";
            if let Some(path) = self.one(sql, (&receipt.sha256, &scope, &receipt.path, is_import))? {
                return Ok(Loaded::Copy(path));
            }
            let file = self.one("SELECT max(id) FROM files", [])?.unwrap_or(0) + 1;
            let layer = receipt.continues.unwrap_or(file);
            self.run(
                "INSERT INTO files VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, NULL)",
                (
                    file,
                    &receipt.path,
                    receipt.size,
                    &receipt.sha256,
                    &scope,
                    layer,
                    batch.account.summary(),
                    now,
                ),
            )?;
            self.run(
                "DELETE FROM problems WHERE file IN (SELECT id FROM files WHERE path = ?1 AND layer = ?2)",
                (&receipt.path, layer),
            )?;
            for problem in &batch.account.problems {
                let values =
                    (file, problem.line as i64, problem.rows as i64, &problem.message, &problem.label);
                self.run("INSERT INTO problems VALUES (?1, ?2, ?3, ?4, ?5)", values)?;
            }
            let codes = serde_json::to_string(&map.areas.iter().map(|area| &area.code).collect::<Vec<_>>())?;
            if self.meta("areas")?.as_ref() != Some(&codes) {
                self.run(
                    "INSERT OR IGNORE INTO labels (text, first_file) SELECT value, ?2 FROM json_each(?1)",
                    (&codes, file),
                )?;
                self.set_meta("areas", codes)?;
            }
            let mut parts = std::mem::take(&mut batch.parts);
            parts.extend(self.companions(&parts, &batch.source, config)?);
            let mut corrections = Corrections::default();
            for part in parts {
                let calendar = config.diseases[&part.disease].period;
                let mut progress = self.register(&part.disease, now)?;
                let (name, before) = (part.disease.clone(), self.coverage(&part.disease)?);
                if let Some(span) = batch.span.filter(|_| is_new_source) {
                    batch.account.warnings.extend(self.overlap(progress.id, &batch.source, span)?);
                }
                let load = Load { store: self, batch, disease: progress.id, calendar, file, layer };
                let changed = load.apply(part, Day((now / 86_400) as i32), &mut corrections)?;
                let after = self.coverage(&name)?;
                if changed || before != after {
                    let was_due = progress.is_due();
                    (progress.revision, progress.fed_at) = (progress.revision + 1, Some(now));
                    if is_import && !was_due {
                        (progress.analysed_revision, progress.sampled_revision) =
                            (progress.revision, progress.revision);
                        progress.analysed_day = after.map(|span| span.last);
                    }
                    self.save_progress(&progress)?;
                }
            }
            Ok(Loaded::New { file, corrections })
        })
    }

    /// The diseases that have shared this source's files with those in hand, and have no rows this time.
    fn companions(&self, parts: &[Part], source: &str, config: &Config) -> Result<Vec<Part>> {
        let Some(first) = parts.first().filter(|part| part.shares_its_file) else { return Ok(Vec::new()) };
        let sql = "SELECT name FROM spans JOIN diseases ON diseases.id = disease WHERE file = (
                       SELECT max(file) FROM spans JOIN files ON files.id = file
                       WHERE disease = (SELECT id FROM diseases WHERE name = ?1) AND source = ?2 AND undone_at IS NULL)";
        let names = self.all(sql, (&first.disease, source), |row| Ok(row.get::<_, String>(0)?))?;
        let is_absent = |name: &String| {
            config.diseases.contains_key(name) && parts.iter().all(|part| part.disease != *name)
        };
        Ok(names.into_iter().filter(is_absent).map(|disease| Part { disease, ..Part::default() }).collect())
    }
}

/// One disease's share of one file, on its way in.
struct Load<'a> {
    store: &'a Store,
    batch: &'a Batch,
    disease: i64,
    calendar: Calendar,
    file: i64,
    layer: i64,
}

impl Load<'_> {
    /// Whether any cell changed.
    fn apply(&self, mut part: Part, today: Day, corrections: &mut Corrections) -> Result<bool> {
        let span = self.span(&part, today);
        span.map(|span| self.record_span(span)).transpose()?;
        let strands = self.intern(&mut part)?;
        let mut entries = part.entries;
        let ids = &self.batch.ids;
        // Only a case that this file places elsewhere can be a reused row number.
        let placed = entries.iter().filter(|entry| !ids.is_empty() && entry.cases != Entry::REMOVED);
        let placed: HashSet<i64> = placed.map(|entry| entry.item).collect();
        entries.retain(|entry| entry.cases != Entry::REMOVED);
        entries.sort_unstable_by_key(key);
        let rivals = Rivals::new(&strands, &entries, self.batch);
        let whole = span.map(|span| self.calendar.widen(span));
        let longest = strands.values().map(|stored| stored.strand.days).max().unwrap_or(1);
        let days = match whole {
            _ if !ids.is_empty() => [Day::MIN, Day::MAX],
            Some(whole) => [
                entries.first().map_or(whole.first, |entry| entry.day.min(whole.first)) - longest,
                whole.last,
            ],
            None => return Ok(false),
        };
        let cleared = whole.filter(|_| self.batch.revisions == Some(Revisions::Periods));
        // For each entry, the earlier file that gave the same value, or 0; and whether it replaces one.
        let (mut repeats, mut replaces) = (vec![0u32; entries.len()], vec![false; entries.len()]);
        let (mut removals, mut next, mut moved, mut kept) = (Vec::new(), 0, 0, 0);
        self.store.each_cell(self.disease, days, self.file, |versions| {
            let Some(old) = versions.last().filter(|old| old.entry.cases != Entry::REMOVED) else {
                return Ok(());
            };
            let Some(stored) =
                strands.get(&old.entry.strand).filter(|stored| stored.source == self.batch.source)
            else {
                return Ok(());
            };
            while entries.get(next).is_some_and(|entry| key(entry) < key(&old.entry)) {
                next += 1;
            }
            let middle = old.entry.day + (stored.strand.days - 1) / 2;
            let has_moved = stored.strand.kind == Kind::ByCase && ids.contains(&old.entry.item);
            // A file that names a cell replaces it whole, whatever report dates it was stored under.
            let is_restated = stored.strand.kind == Kind::ByReportDate
                && entries[next.saturating_sub(1)..]
                    .iter()
                    .take(2)
                    .any(|new| (new.day, new.strand) == (old.entry.day, old.entry.strand));
            if stored.strand.kind.is_cumulative() && stored.strand.kind != Kind::CumulativeByYear {
                let day = old.entry.day + stored.strand.days;
                let following = entries.binary_search_by_key(&(day, old.entry.strand, 0), key).ok();
                let is_first = entries.first().is_some_and(|first| first.day == day);
                corrections.fallen += usize::from(
                    is_first && following.is_some_and(|at| (0..old.entry.cases).contains(&entries[at].cases)),
                );
            }
            if let Some(new) = entries.get(next).filter(|entry| key(entry) == key(&old.entry)) {
                let is_same = (new.cases, new.reported, new.expected.to_bits())
                    == (old.entry.cases, old.entry.reported, old.entry.expected.to_bits());
                (replaces[next], kept) = (true, kept + 1);
                repeats[next] = if is_same { old.file } else { 0 };
                corrections.raised += usize::from(new.cases > old.entry.cases && old.entry.cases >= 0);
                corrections.lowered += usize::from((0..old.entry.cases).contains(&new.cases));
            } else if has_moved
                || is_restated
                || rivals.overlap(&old.entry, &stored.strand)
                || cleared.is_some_and(|span| (span.first..=span.last).contains(&middle))
            {
                moved += usize::from(has_moved && placed.contains(&old.entry.item));
                corrections.beyond += usize::from(
                    !has_moved
                        && cleared.is_some()
                        && span.is_some_and(|own| !(own.first..=own.last).contains(&middle)),
                );
                removals.push(Entry {
                    cases: Entry::REMOVED,
                    reported: Entry::NOT_DATED,
                    expected: f64::NAN,
                    ..old.entry
                });
            }
            Ok(())
        })?;
        ensure!(
            !self.batch.ids_are_guessed
                || moved < if self.batch.ids_count_from_one { 2 } else { 10 }
                || moved < 4 * kept,
            "{moved} of its case ids are already stored with another date or area, as row numbers would be; for its \
             source set columns.id to the column's name if they are case ids, or to \"\" if not"
        );
        corrections.removed += removals.len();
        for (entry, &earlier) in entries.iter().zip(&repeats).filter(|(_, earlier)| **earlier > 0) {
            self.store.confirm_cell(self.disease, entry, earlier, self.file)?;
        }
        let mut fates = repeats.into_iter().zip(replaces);
        entries.retain_mut(|entry| match (fates.next(), entry.cases) {
            (Some((1.., _)), _) | (Some((_, true)), Entry::UNREADABLE) => false,
            (Some((_, false)), 0) => !self.batch.absent_is_zero || !entry.expected.is_nan(),
            (_, cases) => {
                entry.cases = cases.max(Entry::MISSING);
                true
            }
        });
        self.store.insert_cells(self.disease, self.file, &entries)?;
        self.store.insert_cells(self.disease, self.file, &removals)?;
        Ok(entries.len() + removals.len() > 0)
    }

    fn span(&self, part: &Part, today: Day) -> Option<Span> {
        let mut span = self.batch.span?;
        if self.calendar.days() > 7.0
            && part.strands.iter().any(|strand| strand.days == 7)
            && span.last - span.first >= 6
        {
            // A week belongs to the month of its middle day.
            span = Span { first: span.first + 3, last: span.last - 3 };
        }
        let reported = part.entries.iter().map(|entry| entry.reported).max().unwrap_or(span.last);
        let last = span.last.max(reported);
        Some(Span {
            last: if part.entries.is_empty() { last.min(today).max(span.first) } else { last },
            ..span
        })
    }

    fn record_span(&self, span: Span) -> Result<()> {
        let Self { store, batch, disease, calendar, file, layer } = *self;
        if batch.revisions.is_none() {
            let whole = calendar.widen(span);
            let sql = "SELECT path, max(first_day, ?3) FROM spans JOIN files ON files.id = file WHERE disease = ?1
                       AND source = ?2 AND last_day >= ?3 AND first_day <= ?4 AND layer != ?5 AND undone_at IS NULL";
            let values = (disease, &batch.source, whole.first, whole.last, layer);
            if let Some((path, day)) =
                store.all(sql, values, |row| Ok(<(String, Day)>::try_from(row)?))?.pop()
            {
                bail!(
                    "it is a line list without case ids, and {path} already covers {} ({}); for its source set \
                     revisions = \"periods\" if each file repeats all cases of its periods, or \"add\" if it holds \
                     only new ones",
                    calendar.label(calendar.period_of(day)),
                    date(day)
                );
            }
        }
        let values = (disease, file, &batch.source, span.first, span.last, batch.absent_is_zero);
        store.run("INSERT INTO spans VALUES (?1, ?2, ?3, ?4, ?5, ?6)", values)
    }

    /// Gives the entries the database's strand ids, and returns all strands of the disease.
    fn intern(&self, part: &mut Part) -> Result<HashMap<u32, StoredStrand>> {
        let Self { store, batch, disease, file, layer, .. } = *self;
        let mut strands = store.strands(disease)?;
        let own = strands.iter().filter(|(_, stored)| stored.source == batch.source);
        let known: HashMap<&Strand, u32> = own.map(|(&id, stored)| (&stored.strand, id)).collect();
        let found: Vec<Option<u32>> = part.strands.iter().map(|strand| known.get(strand).copied()).collect();
        let mut ids = Vec::new();
        for (strand, id) in part.strands.iter().zip(found) {
            if id.is_none() {
                store.run(
                    "INSERT OR IGNORE INTO labels (text, first_file) VALUES (?1, ?2)",
                    (&strand.label, file),
                )?;
                store.run(
                    "INSERT INTO strands (disease, source, label, stratum, days, kind)
                     SELECT ?1, ?2, id, ?4, ?5, ?6 FROM labels WHERE text = ?3",
                    (
                        disease,
                        &batch.source,
                        &strand.label,
                        &strand.stratum.0,
                        strand.days,
                        strand.kind as u8,
                    ),
                )?;
            }
            let id = id.unwrap_or(store.connection.last_insert_rowid() as u32);
            strands
                .entry(id)
                .or_insert_with(|| StoredStrand { source: batch.source.clone(), strand: strand.clone() });
            ids.push(id);
        }
        for entry in part.entries.iter_mut().filter(|entry| entry.cases != Entry::REMOVED) {
            entry.strand = ids[entry.strand as usize];
            entry.item |= if batch.kind == Kind::ByFile { layer << 32 } else { 0 };
        }
        Ok(strands)
    }
}

/// Finds the stored cells that a file replaces although it divides its counts differently: by day
/// instead of by week, say, or by age where they were not.
struct Rivals<'a> {
    /// By label and shape, each entry's first and last day. Empty when all shapes are alike.
    spans: HashMap<&'a str, HashMap<Shape<'a>, Vec<Span>>>,
}

/// The kind, the class of length, and the traits of the stratum.
type Shape<'a> = (Kind, u32, Vec<&'a str>);

impl<'a> Rivals<'a> {
    fn shape(strand: &Strand) -> Shape<'_> {
        // Months of 28 to 31 days are one class, as are quarters and years.
        (strand.kind, (strand.days as u32 + 4).ilog2(), strand.stratum.trait_names().collect())
    }

    fn new(strands: &'a HashMap<u32, StoredStrand>, entries: &[Entry], batch: &Batch) -> Self {
        let own = strands.values().filter(|stored| stored.source == batch.source);
        let shapes: HashSet<Shape<'_>> = own.map(|stored| Self::shape(&stored.strand)).collect();
        let mut spans = HashMap::<_, HashMap<_, Vec<_>>>::new();
        for entry in entries.iter().take_while(|_| shapes.len() > 1 && batch.kind != Kind::ByFile) {
            let strand = &strands[&entry.strand].strand;
            let span = Span { first: entry.day, last: entry.day + strand.days - 1 };
            spans.entry(&*strand.label).or_default().entry(Self::shape(strand)).or_default().push(span);
        }
        Self { spans }
    }

    fn overlap(&self, old: &Entry, strand: &Strand) -> bool {
        let mut others = self
            .spans
            .get(&*strand.label)
            .into_iter()
            .flatten()
            .filter(|(shape, _)| **shape != Self::shape(strand));
        others.any(|(_, spans)| {
            spans
                .get(spans.partition_point(|span| span.last < old.day))
                .is_some_and(|span| span.first < old.day + strand.days)
        })
    }
}
