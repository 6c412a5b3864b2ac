//! Builds a disease's counts by period and area from the stored versions.

use std::collections::{BTreeMap, HashMap};
use std::ops::RangeInclusive;

use anyhow::{Result, bail, ensure};
use chrono::Datelike;

use super::Store;
use super::cells::{StoredStrand, Version};
use crate::calendar::{Calendar, Day, Period, Span, date};
use crate::detect::{Late, Series};
use crate::geography::{Lookup, Map};
use crate::ingest::cases::{Entry, Kind, Strand};
use crate::ingest::limits;

/// A disease, with the calendar and the map that its stored days and labels are read against.
#[derive(Clone, Copy)]
pub struct Grid<'a> {
    pub disease: &'a str,
    pub calendar: Calendar,
    pub map: &'a Map,
}

impl Store {
    /// The periods that have data, if any do.
    pub fn periods(&self, grid: Grid<'_>) -> Result<Option<RangeInclusive<Period>>> {
        let days = self.earliest_day(grid.disease)?.zip(self.coverage(grid.disease)?);
        Ok(days
            .map(|(first, covered)| grid.calendar.period_of(first)..=grid.calendar.period_of(covered.last)))
    }

    /// The counts of `periods`: today's, or as they stood once file `as_of` was loaded.
    pub fn series(
        &self,
        grid: Grid<'_>,
        periods: RangeInclusive<Period>,
        as_of: Option<i64>,
    ) -> Result<Series> {
        let (areas, length) = (grid.map.len(), periods.start().through(*periods.end()).len());
        ensure!(
            areas * length <= limits::CELLS,
            "{length} periods of {areas} areas are too many at once; ask for fewer"
        );
        self.read(|| {
            let (disease, as_of) = (self.progress(grid.disease)?.id, as_of.unwrap_or(i64::MAX));
            let series = Series {
                first: *periods.start(),
                areas,
                counts: vec![f64::NAN; areas * length],
                reported: vec![false; length],
                watched: vec![false; length],
                confirmed: self.confirmed(grid)?,
                ..Series::default()
            };
            let strands = self.strands(disease)?;
            let mut builder = Builder {
                grid,
                series,
                doubts: vec![Doubt::None; areas * length],
                frontiers: HashMap::new(),
                implied: vec![0; length],
                is_dated: false,
            };
            builder.read_spans(self, disease, as_of)?;
            builder.read_cells(self, disease, as_of, &strands)?;
            Ok(builder.finish())
        })
    }
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Doubt {
    None,
    /// Some of the cell's rows are missing: its known cases stand, but a zero does not.
    Partial,
    /// A running total's opening balance.
    Whole,
}

/// Where a strand's cases go.
#[derive(Clone, Copy)]
struct Target<'a> {
    area: usize,
    source: &'a str,
    strand: &'a Strand,
    /// Whether it is stored under the area's own code, and not an alias or a former area's.
    is_direct: bool,
    /// Whether the area is stored under more than one label.
    is_contested: bool,
}

struct Builder<'a> {
    grid: Grid<'a>,
    series: Series,
    doubts: Vec<Doubt>,
    /// The data's latest period before and after each file.
    frontiers: HashMap<u32, [Period; 2]>,
    /// For each period, the last file whose silence means zero.
    implied: Vec<i64>,
    is_dated: bool,
}

impl<'a> Builder<'a> {
    fn read_spans(&mut self, store: &Store, disease: i64, as_of: i64) -> Result<()> {
        let (calendar, first, last) = (self.grid.calendar, self.series.first, self.series.last());
        let sql = "SELECT file, first_day, last_day, absent_is_zero FROM spans JOIN files ON files.id = file
                   WHERE disease = ?1 AND file <= ?2 AND undone_at IS NULL ORDER BY file";
        let mut frontier = Period::MIN;
        for (file, first_day, last_day, is_zero) in
            store.all(sql, (disease, as_of), |row| Ok(<(u32, Day, Day, bool)>::try_from(row)?))?
        {
            let (start, end) = (calendar.period_of(first_day), calendar.period_of(last_day));
            self.frontiers.insert(file, [frontier, frontier.max(end)]);
            if end > frontier && (first..=last).contains(&end) {
                self.series.watched[(end - first) as usize] = true;
            }
            frontier = frontier.max(end);
            for index in start.max(first).through(end.min(last)).map(|period| (period - first) as usize) {
                self.series.reported[index] = true;
                self.implied[index] = if is_zero { file.into() } else { self.implied[index] };
            }
        }
        let mut listed = vec![i64::MAX; self.series.areas];
        for (label, file) in
            store.all("SELECT text, first_file FROM labels", [], |row| Ok(<(String, i64)>::try_from(row)?))?
        {
            self.grid
                .map
                .names
                .find(&label)
                .area()
                .into_iter()
                .for_each(|area| listed[area] = listed[area].min(file));
        }
        for (row, file) in self.series.counts.chunks_mut(self.series.areas).zip(&self.implied) {
            row.iter_mut()
                .zip(&listed)
                .filter(|(_, listed)| *listed <= file)
                .for_each(|(count, _)| *count = 0.0);
        }
        Ok(())
    }

    fn read_cells(
        &mut self,
        store: &Store,
        disease: i64,
        as_of: i64,
        strands: &'a HashMap<u32, StoredStrand>,
    ) -> Result<()> {
        let (targets, lowest) = self.targets(strands);
        let calendar = self.grid.calendar;
        let whole = calendar.span_of(self.series.first, self.series.last());
        // A running total needs the value before the first period, and any later correction.
        let days = match strands.values().any(|stored| stored.strand.kind.is_cumulative()) {
            true => [whole.first - 400.max(calendar.days() as i32 + 9), Day::MAX],
            false => [whole.first - 3, whole.last],
        };
        let mut totals = BTreeMap::<_, BTreeMap<Day, (Target<'_>, Version)>>::new();
        let mut contested = Vec::new();
        let mut cached = (Span::single(Day::MIN), Period::MIN);
        store.each_cell(disease, days, as_of, |versions| {
            let Some(current) = versions.last() else { return Ok(()) };
            let Some(target) =
                targets.get(current.entry.strand.wrapping_sub(lowest) as usize).copied().flatten()
            else {
                return Ok(());
            };
            let span = Span { first: current.entry.day, last: current.entry.day + target.strand.days - 1 };
            if span != cached.0 {
                cached = match calendar.roll_up(span) {
                    Some(period) => (span, period),
                    None if current.entry.cases == Entry::REMOVED => return Ok(()),
                    None => bail!(
                        "the stored counts for {} do not fit in one {}; restore the disease's `period`",
                        span.dates(),
                        calendar.noun()
                    ),
                };
            }
            if target.strand.kind.is_cumulative() {
                // Aliases continue one running total; a former area has its own.
                let own = matches!(self.grid.map.names.find(&target.strand.label), Lookup::Merged(..))
                    .then_some(&target.strand.label);
                let run =
                    totals.entry((target.area, target.source, own, &target.strand.stratum)).or_default();
                if current.entry.cases != Entry::REMOVED
                    && run.get(&span.first).is_none_or(|(_, other)| other.touched < current.touched)
                {
                    run.insert(span.first, (target, *current));
                }
            } else if target.is_contested && target.strand.kind != Kind::ByCase {
                contested.push((target, cached.1, versions.to_vec()));
            } else {
                self.add_versions(target, cached.1, versions);
            }
            Ok(())
        })?;
        // A later file that names the area itself replaces what was stored under its other labels.
        let cell = |target: &Target<'a>, entry: &Entry| {
            (target.area, target.source, &target.strand.stratum, entry.day, entry.item)
        };
        let direct = contested
            .iter()
            .filter(|(target, ..)| target.is_direct)
            .flat_map(|(target, _, versions)| Some((target, versions.last()?)));
        let touched: HashMap<_, u32> =
            direct.map(|(target, version)| (cell(target, &version.entry), version.touched)).collect();
        for (target, period, versions) in &contested {
            let is_replaced = |version: &Version| {
                touched.get(&cell(target, &version.entry)).is_some_and(|&file| file > version.touched)
            };
            if !versions.last().is_some_and(is_replaced) {
                self.add_versions(*target, *period, versions);
            }
        }
        totals.values().for_each(|run| self.add_running_total(&run.values().copied().collect::<Vec<_>>()));
        Ok(())
    }

    /// Each strand's target, by its id less the lowest id.
    fn targets(&self, strands: &'a HashMap<u32, StoredStrand>) -> (Vec<Option<Target<'a>>>, u32) {
        let (map, lowest) = (self.grid.map, strands.keys().copied().min().unwrap_or(0));
        let mut targets = vec![None; strands.keys().max().map_or(0, |highest| highest + 1 - lowest) as usize];
        let mut contested = vec![false; map.len()];
        for (id, StoredStrand { source, strand }) in strands {
            if let Some(area) = map.names.find(&strand.label).area() {
                let is_direct = map.areas[area].code == strand.label;
                contested[area] |= !is_direct;
                targets[(id - lowest) as usize] =
                    Some(Target { area, source, strand, is_direct, is_contested: false });
            }
        }
        targets.iter_mut().flatten().for_each(|target| target.is_contested = contested[target.area]);
        (targets, lowest)
    }

    fn index(&self, period: Period) -> Option<usize> {
        usize::try_from(period - self.series.first).ok().filter(|&index| index < self.implied.len())
    }

    fn add(&mut self, target: Target<'_>, index: usize, cases: i32, expected: f64) {
        let (series, cell) = (&mut self.series, index * self.grid.map.len() + target.area);
        match cases {
            Entry::REMOVED => return,
            Entry::MISSING if self.doubts[cell] == Doubt::None => self.doubts[cell] = Doubt::Partial,
            _ => series.counts[cell] = series.counts[cell].max(0.0) + f64::from(cases.max(0)),
        }
        series.reported[index] = true;
        if !expected.is_nan() {
            series.expected.resize(series.counts.len(), f64::NAN);
            series.expected[cell] = series.expected[cell].max(0.0) + expected;
        }
        if cases > 0 && !target.strand.stratum.0.is_empty() {
            if !series.strata.contains_key(&target.strand.stratum) {
                series.strata.insert(target.strand.stratum.clone(), vec![0.0; self.implied.len()]);
            }
            series
                .strata
                .get_mut(&target.strand.stratum)
                .into_iter()
                .for_each(|sums| sums[index] += f64::from(cases));
        }
    }

    fn add_versions(&mut self, target: Target<'_>, period: Period, versions: &[Version]) {
        let Some((index, current)) = self.index(period).zip(versions.last()) else { return };
        self.add(target, index, current.entry.cases, current.entry.expected);
        let calendar = self.grid.calendar;
        let mut before =
            if self.implied[index] == 0 && target.strand.kind == Kind::Count { Entry::MISSING } else { 0 };
        for Version { entry, file, .. } in versions {
            let [earlier, latest] = self.frontiers.get(file).copied().unwrap_or([Period::MIN; 2]);
            let mut known = if period > earlier { period } else { latest };
            if entry.reported != Entry::NOT_DATED {
                (known, self.is_dated) = (known.max(calendar.period_of(entry.reported)), true);
            }
            let (cases, was_missing) =
                (f64::from(entry.cases.max(0) - before.max(0)), before == Entry::MISSING);
            // What arrives over a year late is history being filled in, not a delayed report.
            if known > period
                && (cases != 0.0 || was_missing)
                && f64::from(known - period) <= calendar.per_year().max(12.0)
            {
                self.series.late.push(Late { period, area: target.area, known, cases, was_missing });
            }
            before = entry.cases;
        }
    }

    fn add_running_total(&mut self, run: &[(Target<'_>, Version)]) {
        let middle =
            |(target, version): &(Target<'_>, Version)| version.entry.day + (target.strand.days - 1) / 2;
        let same_run = |a: &(Target<'_>, Version), b: &(Target<'_>, Version)| {
            b.0.strand.kind != Kind::CumulativeByYear || date(middle(a)).year() == date(middle(b)).year()
        };
        for run in run.chunk_by(same_run) {
            let values: Vec<i32> = run.iter().map(|(_, version)| version.entry.cases).collect();
            let start = (run[0].0.strand.kind != Kind::Cumulative).then_some(0);
            let opening = values.iter().position(|&value| value >= 0).filter(|_| start.is_none());
            for (at, (item, cases)) in run.iter().zip(differences(&values, start)).enumerate() {
                if let Some(index) = self.index(self.grid.calendar.period_of(middle(item))) {
                    self.add(item.0, index, cases, item.1.entry.expected);
                    if opening == Some(at) {
                        self.doubts[index * self.series.areas + item.0.area] = Doubt::Whole;
                    }
                }
            }
        }
    }

    fn finish(mut self) -> Series {
        for (count, doubt) in self.series.counts.iter_mut().zip(self.doubts) {
            if doubt == Doubt::Whole || (doubt == Doubt::Partial && *count == 0.0) {
                *count = f64::NAN;
            }
        }
        if self.is_dated {
            self.series.watched.fill(true);
        }
        self.series.late.sort_by_key(|late| late.known);
        self.series
    }
}

/// New cases from running totals. A fall corrects the totals before it, so no difference is negative;
/// but one value far below both its neighbours is a slip, and is left out.
fn differences(totals: &[i32], start: Option<i32>) -> Vec<i32> {
    let mut totals = totals.to_vec();
    let known: Vec<usize> = (0..totals.len()).filter(|&at| totals[at] >= 0).collect();
    for three in known.windows(3) {
        let [before, value, after] = [0, 1, 2].map(|at| totals[three[at]]);
        if value < before / 2 && after >= before {
            totals[three[1]] = Entry::MISSING;
        }
    }
    let mut lowest = i32::MAX;
    for total in totals.iter_mut().rev().filter(|total| **total >= 0) {
        lowest = lowest.min(*total);
        *total = lowest;
    }
    let mut last = start;
    let difference = |total: i32| {
        if total < 0 {
            Entry::MISSING
        } else {
            last.replace(total).map_or(Entry::MISSING, |last| total - last)
        }
    };
    totals.into_iter().map(difference).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn falls_correct_earlier_totals_and_slips_do_not() {
        assert_eq!(differences(&[0, 10, 15, 13], None), [-1, 10, 3, 0]);
        assert_eq!(differences(&[4, -1, 9], Some(0)), [4, -1, 5]);
        assert_eq!(differences(&[90, 100, 0, 105], None), [-1, 10, -1, 5]);
    }
}
