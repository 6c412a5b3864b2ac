//! Gathers from the store what the ledger's check needs to know of a file's source.

use anyhow::Result;

use crate::calendar::{Calendar, Day, Span};
use crate::config::Absent;
use crate::ingest::cases::{Batch, Claim};
use crate::installation::Installation;
use crate::ledger::habits::{Outline, Past};
use crate::ledger::{Categories, FileNumber, Record, Standing, View};
use crate::store::Store;

pub struct Habits<'a> {
    installation: &'a Installation,
    store: &'a Store,
    calendar: Calendar,
    /// For each of the file's diseases, its id and its deliveries. Only the source's stand.
    diseases: Vec<(i64, Vec<Record>)>,
    pub upload: Option<FileNumber>,
}

impl<'a> Habits<'a> {
    /// The earlier versions of `upload` are parts of the file itself, and no habit.
    pub fn read(
        installation: &'a Installation,
        store: &'a Store,
        batch: &Batch,
        upload: Option<FileNumber>,
    ) -> Result<Self> {
        let mut diseases = Vec::new();
        for delivery in &batch.deliveries {
            let id = store.progress(&delivery.disease)?.id;
            let mut records = store.deliveries(id)?;
            for record in records.iter_mut().filter(|record| record.source != batch.source) {
                record.undone_revision = Some(0);
            }
            diseases.push((id, records));
        }
        let calendars = batch.deliveries.iter().map(|own| installation.config.diseases[&own.disease].period);
        let calendar = calendars.min_by(|a, b| a.days().total_cmp(&b.days())).unwrap_or(Calendar::Week);
        Ok(Self { installation, store, calendar, diseases, upload })
    }

    fn standing(&self) -> impl Iterator<Item = &Record> {
        self.diseases
            .iter()
            .flat_map(|(_, records)| records)
            .filter(|record| record.undone_revision.is_none())
    }

    /// The last day of the last period that the source has spoken for.
    fn end(&self) -> Option<Day> {
        self.standing().filter_map(|record| record.span).map(|span| self.calendar.widen(span).last).max()
    }

    /// The day through which a file's name or arrival shows that there were no more cases. A name may only
    /// say when the file was made, so it counts just for a file that has no news of its own.
    fn through(&self, batch: &Batch, is_copy: bool) -> Option<Day> {
        let Claim { last_day, is_stated } = batch.claim?;
        let period = self.calendar.widen(Span::single(last_day));
        let complete = if period.last == last_day { last_day } else { period.first - 1 };
        let own_end = batch.dates.map(|dates| dates.last);
        let is_without_news = own_end.is_none() || ((is_copy || batch.is_line_list) && own_end <= self.end());
        let counts = is_stated || (is_without_news && Some(complete) > self.end());
        Some(complete.min(batch.today)).filter(|day| counts && Some(*day) > own_end)
    }

    /// The days without cases that an unchanged export speaks for. A week's table that comes again under the
    /// next week's name is a mistake, though, and speaks for none.
    pub fn quiet_since_copy(&self, batch: &Batch) -> Option<Span> {
        let periods = batch
            .dates
            .map(|dates| self.calendar.period_of(dates.last) - self.calendar.period_of(dates.first));
        let (last, end) = (self.through(batch, true)?, self.end()?);
        let first = if periods.is_some() { end + 1 } else { self.calendar.widen(Span::single(last)).first };
        Some(Span { first, last }).filter(|_| last > end && (batch.is_line_list || periods != Some(0)))
    }

    pub fn outline(&self, batch: &Batch) -> Outline<'a> {
        let mut outline = Outline::new(&batch.deliveries, &self.installation.map, self.calendar, batch.dates);
        outline.through = self.through(batch, false);
        outline.revisions = batch.revisions;
        outline.infers_absence = batch.absent.is_none() && !batch.measure.is_total();
        outline.absent_is_missing = batch.absent == Some(Absent::Missing);
        outline.ids_count_from_one = batch.ids_count_from_one;
        outline.shape = batch.shape.clone();
        outline
    }

    pub fn past(&self, outline: &Outline<'_>, batch: &Batch) -> Result<Past> {
        let is_other = |record: &&Record| Some(record.upload) != self.upload;
        let others: Vec<&Record> = self.standing().filter(is_other).collect();
        let mut past = Past::new(outline, &others);
        past.shapes = self.store.shapes(others.iter().map(|record| record.file).collect())?;
        let Some(days) = past.days(outline).filter(|_| !batch.deliveries.is_empty()) else { return Ok(past) };
        for (disease, records) in &self.diseases {
            let mut records = records.clone();
            records
                .iter_mut()
                .filter(|record| !is_other(&&**record))
                .for_each(|own| own.undone_revision = Some(0));
            let stored = self.store.categories(*disease)?;
            let (standing, categories) =
                (Standing::new(&records, View::Present), Categories::new(&stored, &self.installation.map));
            let days = days.padded(categories.longest());
            self.store.fold(*disease, days, &standing, &categories, |lives| {
                past.add(outline, &categories, lives)
            })?;
        }
        Ok(past)
    }

    /// A file that was loaded after `held_after`, and has newer word on some of these days.
    pub fn overtaking(&self, held_after: FileNumber, days: Span) -> Option<FileNumber> {
        let is_newer = |span: Span| span.overlaps(days) && span.last >= days.last;
        let mut later = self.standing().filter(|record| record.file > held_after);
        later.find(|record| record.span.is_some_and(is_newer)).map(|record| record.file)
    }
}
