//! Stores one disease's share of a file, and finds what it changes.

use anyhow::{Result, bail};

use super::{details, sources};
use crate::calendar::{Calendar, Day, Span, date};
use crate::config::Absent;
use crate::ingest::cases::Batch;
use crate::installation::Installation;
use crate::ledger::habits::{Flaw, Reach};
use crate::ledger::{
    Categories, Comparison, Delivery, Difference, Effect, FileNumber, Measure, Record, Repeats, Revisions,
    Row, Standing, View,
};
use crate::store::{Progress, Selection, Store};

/// One file on its way in.
pub struct Load<'a> {
    pub installation: &'a Installation,
    pub store: &'a Store,
    pub batch: &'a Batch,
    pub reach: &'a Reach,
    pub file: FileNumber,
    pub upload: FileNumber,
    pub is_history: bool,
    pub is_new_source: bool,
    pub now: i64,
}

impl Load<'_> {
    pub fn store(&self, mut delivery: Delivery, flaws: &mut Vec<Flaw>) -> Result<Effect> {
        let store = self.store;
        let (name, calendar) =
            (delivery.disease.clone(), self.installation.config.diseases[&delivery.disease].period);
        let progress = store.register(&name, self.now)?;
        let (disease, coverage) = (progress.id, store.coverage(&name)?);
        let mut record = self.record(&delivery, calendar, &progress);
        let mut records = store.deliveries(disease)?;
        self.check_overlap(&delivery, &record, &records, calendar)?;
        if self.is_new_source {
            flaws.extend(sources::overlap(store, &record, &records)?);
        }
        let mut stored = store.categories(disease)?;
        delivery.drop_cases(&store.forgotten(disease, &self.batch.source)?);
        let category_ids = store.category_ids(disease, self.file, &delivery.categories, &mut stored)?;
        delivery.renumber(&category_ids, &store.profile_ids(disease, &delivery.profiles)?);
        details::save(store, disease, [self.file, self.upload], self.batch, &delivery)?;
        let categories = Categories::new(&stored, &self.installation.map);
        let difference = self.compare(disease, delivery, &record, &records, &categories)?;
        self.write(disease, &difference, &records)?;
        let (chain, extent, rows) =
            (difference.head.map(|head| head.chain), difference.extent, difference.rows);
        drop(difference);
        record = Record { chain: chain.unwrap_or(self.file), extent, rows: Some(rows), ..record };
        records.push(record.clone());
        let effect = self.effect(disease, &records, &categories)?;
        let is_change = effect.is_change
            || coverage.into_iter().chain(record.span).reduce(Span::hull) != coverage
            || advances_inbox(&records);
        if is_change {
            record.revision += 1;
            self.note_change(progress)?;
        }
        store.add_delivery(disease, &record)?;
        Ok(effect)
    }

    fn record(&self, delivery: &Delivery, calendar: Calendar, progress: &Progress) -> Record {
        let span = self.span(delivery, calendar);
        let awaited = self.batch.awaited.map(|days| span.map_or(days, |span| span.hull(days)));
        let code = |&(area, from): &(usize, Day)| (self.installation.map.areas[area].code.clone(), from);
        let is_whole_truth = self.batch.revisions == Some(Revisions::Periods);
        Record {
            file: self.file,
            source: self.batch.source.clone(),
            upload: self.upload,
            span,
            absent_is_zero: self.batch.absent != Some(Absent::Missing) && !self.batch.measure.is_total(),
            unreported: self.reach.unreported.iter().map(code).collect(),
            awaited,
            replaced: awaited.or(span).filter(|_| is_whole_truth).map(|span| calendar.widen(span)),
            is_history: self.is_history,
            revision: progress.revision,
            ..Record::default()
        }
    }

    /// The days that a delivery speaks for.
    fn span(&self, delivery: &Delivery, calendar: Calendar) -> Option<Span> {
        let mut span = self.reach.span?;
        let has_weeks = delivery.categories.iter().any(|category| category.days == 7);
        if has_weeks && calendar.days() > 7.0 && span.last - span.first >= 6 {
            // A week belongs to the month of its middle day.
            span = Span { first: span.first + 3, last: span.last - 3 };
        }
        let reports =
            delivery.rows.iter().filter(|row| row.day <= self.batch.today).filter_map(Row::reported);
        span.last = reports.fold(span.last, Day::max);
        if delivery.rows.is_empty() {
            span.last = span.last.min(self.batch.today).max(span.first);
        }
        Some(span)
    }

    /// A line list without ids cannot say whether it repeats stored cases or adds to them.
    fn check_overlap(
        &self,
        delivery: &Delivery,
        record: &Record,
        earlier: &[Record],
        calendar: Calendar,
    ) -> Result<()> {
        let is_unclear =
            self.batch.is_line_list && self.batch.measure == Measure::Count && self.batch.revisions.is_none();
        let is_rival = |other: &&Record| {
            other.source == record.source && other.upload != record.upload && other.undone_revision.is_none()
        };
        // A file without rows has said nothing that this one could repeat.
        for other in
            earlier.iter().rev().filter(|other| is_unclear && other.extent.is_some()).filter(is_rival)
        {
            let Some(theirs) = other.span.map(|span| calendar.widen(span)) else { continue };
            let shared = record.span.filter(|own| own.overlaps(theirs) && !delivery.rows.is_empty());
            let stray = || delivery.rows.iter().map(|row| row.day).find(|day| theirs.has(*day));
            if let Some(day) = shared.map(|own| own.first.max(theirs.first)).or_else(stray) {
                bail!(
                    "it is a line list without case ids, and {} already covers {} ({}); for its source set \
                     revisions = \"periods\" if each file repeats all cases of its periods, or \"add\" if it holds \
                     only new ones",
                    self.store.path_of(other.file)?,
                    calendar.label(calendar.period_of(day)),
                    date(day)
                );
            }
        }
        Ok(())
    }

    fn compare<'a>(
        &self,
        disease: i64,
        delivery: Delivery,
        record: &'a Record,
        earlier: &'a [Record],
        categories: &'a Categories<'a>,
    ) -> Result<Difference<'a>> {
        let selections = match delivery.extent() {
            _ if earlier.is_empty() => Vec::new(),
            _ if self.batch.measure == Measure::Case => vec![Selection::AllCases],
            Some(extent) => {
                let days = extent.padded(categories.longest());
                vec![Selection::Counts(days), Selection::Cases(days)]
            }
            None => Vec::new(),
        };
        let is_addition = self.batch.measure == Measure::Addition;
        let mut repeats = Repeats::new(delivery, record, earlier, categories, is_addition);
        for selection in selections {
            self.store
                .each_versions(disease, selection, |versions| repeats.compare(versions, &self.batch.ids))?;
        }
        Ok(repeats.difference())
    }

    fn write(&self, disease: i64, difference: &Difference<'_>, earlier: &[Record]) -> Result<()> {
        if let Some(head) = difference.head.filter(|_| difference.drops_rows()) {
            let chain: Vec<FileNumber> =
                earlier.iter().filter(|other| other.chain == head.chain).map(|other| other.file).collect();
            let selection = match head.extent {
                Some(days) if self.batch.measure != Measure::Case => Selection::Counts(days),
                _ => Selection::AllCases,
            };
            let mut dropped = Vec::new();
            self.store.each_versions(disease, selection, |versions| {
                let repeated_so_far = versions
                    .iter()
                    .filter(|old| old.until.is_none() && chain.binary_search(&old.file).is_ok());
                dropped.extend(repeated_so_far.filter(|old| !difference.repeats(old)).copied());
            })?;
            dropped.iter().try_for_each(|old| self.store.end_repeats(disease, old, self.file))?;
        }
        self.store.add_rows(disease, self.file, &difference.added)
    }

    /// `records` end with the new one.
    fn effect(&self, disease: i64, records: &[Record], categories: &Categories<'_>) -> Result<Effect> {
        let Some((record, earlier)) = records.split_last() else { return Ok(Effect::default()) };
        let versions = earlier.iter().filter(|other| other.upload == record.upload).map(|other| other.extent);
        let own = [record.extent, record.replaced].into_iter().chain(versions).flatten().reduce(Span::hull);
        let days = own.map(|days| days.padded(categories.longest()));
        let may_meet = |days: &Span| match self.batch.measure {
            Measure::Case => !earlier.is_empty(),
            Measure::Addition if self.batch.account.takes_back => true,
            _ => earlier.iter().any(|other| other.extent.is_some_and(|extent| extent.overlaps(*days))),
        };
        let Some(days) = days.filter(may_meet) else {
            return Ok(Effect { is_change: record.rows > Some(0), ..Effect::default() });
        };
        let standing = Standing::new(records, View::Present);
        let mut comparison = Comparison::new(&standing, categories, record, &self.batch.ids.counted);
        self.store.fold(disease, days, &standing, categories, |lives| comparison.add(lives))?;
        Ok(comparison.effect)
    }

    /// Makes analysis due. History calls for none, unless files have come through the inbox, which it may
    /// let be judged at last, or anew.
    fn note_change(&self, mut progress: Progress) -> Result<()> {
        let is_due = progress.is_due() || !self.is_history || self.store.is_live(progress.id)?;
        (progress.revision, progress.fed_at) = (progress.revision + 1, Some(self.now));
        if !is_due {
            (progress.analysed_revision, progress.sampled_revision) = (progress.revision, progress.revision);
        }
        self.store.save_progress(&progress)
    }
}

/// Whether the last record takes the inbox further than its earlier files did, as an import may have done before.
fn advances_inbox(records: &[Record]) -> bool {
    let Some((record, earlier)) = records.split_last() else { return false };
    let live_end = |record: &Record| {
        record.span.filter(|_| !record.is_history && record.undone_revision.is_none()).map(|span| span.last)
    };
    earlier.iter().filter_map(live_end).max().is_some_and(|end| live_end(record) > Some(end))
}
