//! Where the deliveries have changed since the last analysis.

use std::collections::BTreeSet;

use super::standing::Record;
use crate::calendar::{Calendar, Period};

#[derive(Debug, Default, PartialEq)]
pub struct Pending {
    /// The periods that files from the inbox have brought for the first time.
    pub fresh: BTreeSet<Period>,
    /// The earliest of the other periods in which such a file, or an undo, may have raised a count.
    pub earliest_revised: Option<Period>,
    /// The latest period before any of that.
    pub latest_seen: Option<Period>,
    /// The last period of the first delivery, unless that was an import. Its earlier periods are history.
    pub first_live: Option<Period>,
    /// Whether history has been imported since.
    pub has_imports: bool,
}

impl Pending {
    pub fn new(records: &[Record], analysed_revision: i64, calendar: Calendar) -> Self {
        let mut pending = Self::default();
        let (mut latest, mut has_news) = (None, false);
        for record in records {
            if let Some(undone) = record.undone_revision {
                // Its cases may have come from anywhere, and go back there.
                if undone > analysed_revision {
                    pending.earliest_revised = Some(Period::MIN);
                }
                continue;
            }
            let is_news = record.revision > analysed_revision && !record.is_history;
            let end = record.span.map(|span| calendar.period_of(span.last));
            if latest.is_none() && !record.is_history {
                pending.first_live = end;
            }
            if is_news {
                pending.add(record, latest, end, calendar);
            }
            has_news |= is_news;
            pending.has_imports |= record.is_history && record.revision > analysed_revision;
            latest = latest.max(end);
            if !has_news {
                pending.latest_seen = latest;
            }
        }
        pending
    }

    /// Notes a delivery that ends in `end`, and came when the data ended in `latest`.
    fn add(&mut self, record: &Record, latest: Option<Period>, end: Option<Period>, calendar: Calendar) {
        let Some(latest) = latest else { return self.fresh.extend(end) };
        self.fresh.extend((latest + 1).through(end.unwrap_or(latest)));
        let Some(extent) = record.extent else { return };
        let (start, until) = (calendar.period_of(extent.first), calendar.period_of(extent.last).min(latest));
        if let Some(revised) = start.through(until).find(|period| !self.fresh.contains(period)) {
            self.earliest_revised = Some(self.earliest_revised.map_or(revised, |other| other.min(revised)));
        }
    }
}
