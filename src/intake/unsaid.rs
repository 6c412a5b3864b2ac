//! Keeps the stored groups of cases that come again in a file without those columns, as a laboratory's does.

use std::collections::{HashMap, HashSet};

use anyhow::Result;

use crate::calendar::{Day, Span};
use crate::geography::Map;
use crate::ledger::{Categories, Delivery, FileNumber, Standing, View};
use crate::store::Store;

/// The values are those that `source` had given before `file`.
pub fn keep_groups(
    store: &Store,
    map: &Map,
    source: &str,
    file: FileNumber,
    delivery: &mut Delivery,
) -> Result<()> {
    if delivery.ids.is_empty() || delivery.unsaid_groups.is_empty() {
        return Ok(());
    }
    let disease = store.progress(&delivery.disease)?.id;
    let (records, stored) = (store.deliveries(disease)?, store.categories(disease)?);
    let (standing, categories) =
        (Standing::new(&records, View::AsOf(file - 1)), Categories::new(&stored, map));
    let own_files: HashSet<FileNumber> =
        records.iter().filter(|record| record.source == source).map(|record| record.file).collect();
    let (profiles, mut earlier) = (HashMap::<_, _>::from_iter(store.profiles(disease)?), HashMap::new());
    store.fold(disease, Span { first: Day::MIN, last: Day::MAX }, &standing, &categories, |lives| {
        let in_force = lives.iter().filter(|life| life.until.is_none() && own_files.contains(&life.from));
        earlier.extend(
            in_force.filter_map(|life| life.statement.id.zip(profiles.get(&life.statement.row.profile))),
        );
    })?;
    delivery.keep_unsaid_groups(&earlier);
    Ok(())
}
