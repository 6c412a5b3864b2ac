//! One pass over every zone, span and group, which sums their terms and keeps the largest.
//!
//! A term that is not raised would add next to nothing, and counts as 0. A combination is reached by
//! narrowing a raised group by one more field, so nearly all combinations are never looked at.

use super::spans::{BySpan, SPANS, add_scaled};
use super::table::{Entry, FEWEST_CASES, Sums, Table, add_row};
use crate::detect::mix::Tally;
use crate::model::numeric::{log_sum_exp, vectorised};
use crate::model::surprise::LogSum;

/// A count is raised beyond so many standard deviations and one clump: about once in 200 times.
pub const RAISED_DEVIATIONS: f64 = 2.3;
/// The prior share of all cases, where there are groups. `cylinders` searches them too.
pub const ALL_CASES_PRIOR: f64 = 0.1;
/// The share of a group's prior that goes to narrowing it by a further field.
pub const NARROWING_PRIOR: f64 = 0.25;
pub const MOST_FIELDS: usize = 3;
/// The prior share of the whole map, over which a widely sold food scatters its cases.
pub const WHOLE_MAP_PRIOR: f64 = 0.15;

/// Seeds are counted in at least so many areas times weeks, each of which expects at most so many cases.
pub const FEWEST_CELLS: usize = 5;
pub const SPARSE_CASES: f64 = 0.3;

/// One zone and span.
#[derive(Debug, Clone, Copy)]
pub struct Place<'a> {
    pub areas: &'a [usize],
    pub level: usize,
    pub span: usize,
}

pub struct Score<'a> {
    pub sum: LogSum,
    /// The largest term's place and parts.
    pub best: Option<(Place<'a>, Vec<usize>)>,
}

pub fn score<'a>(table: &Table<'a>) -> Score<'a> {
    let mut sweep = Sweep {
        table,
        sums: vec![Sums::default(); table.all() + 1],
        areas: &[],
        level: 0,
        score: Score { sum: LogSum::EMPTY, best: None },
    };
    let (priors, zones) = (column_priors(table), table.zones);
    vectorised(
        #[inline(always)]
        || {
            for discs in &zones.centres {
                sweep.sums.fill(Sums::default());
                for (level, areas, ring) in zones.rings(discs) {
                    for &area in ring {
                        add_row(&mut sweep.sums, table.row(area));
                    }
                    (sweep.areas, sweep.level) = (areas, level);
                    for (column, &prior) in priors.iter().enumerate() {
                        if prior > 0.0 && sweep.may_be_raised(column) {
                            sweep.visit_column(column, prior);
                        }
                    }
                }
            }
        },
    );
    sweep.score
}

/// Each column's prior, with all that narrows it.
fn column_priors(table: &Table<'_>) -> Vec<f64> {
    let catalogue = &table.catalogue;
    let of_all = if catalogue.has_groups() { ALL_CASES_PRIOR } else { 1.0 };
    let weights = catalogue.weights.iter().sum::<f64>().max(1e-9);
    let parts = catalogue
        .parts
        .iter()
        .map(|part| (1.0 - of_all) * catalogue.weights[part.field] / weights * part.prior);
    parts.chain([of_all]).collect()
}

#[inline]
fn is_raised(tally: Tally) -> bool {
    let (count, variance) = (tally.count, tally.variance());
    let beyond = count.excess() - variance / count.expected;
    count.observed >= FEWEST_CASES && beyond > 0.0 && beyond * beyond > RAISED_DEVIATIONS.powi(2) * variance
}

/// A group's tallies in the spans in which it is raised.
type Raised = [Option<Tally>; SPANS];

struct Sweep<'a, 'b> {
    table: &'b Table<'a>,
    /// The zone in hand: its sums by column, its areas and its level.
    sums: Vec<Sums>,
    areas: &'a [usize],
    level: usize,
    score: Score<'a>,
}

impl Sweep<'_, '_> {
    /// A quick and slightly lenient form of `is_raised`, for all spans at once.
    #[inline(always)]
    fn may_be_raised(&self, column: usize) -> bool {
        const SQUARE: f32 = (0.99 * RAISED_DEVIATIONS * RAISED_DEVIATIONS) as f32;
        let (sums, noise) = (&self.sums[column], &self.table.noise[column]);
        let (clumping, shared) = (noise.clumping as f32, &noise.shared[self.level]);
        let mut is_any = false;
        for (span, shared) in shared.iter().enumerate() {
            let expected = sums.expected[span];
            let variance = sums.own_variance[span] + expected * (clumping + shared * expected);
            let beyond = sums.observed[span] - expected - clumping;
            is_any |= (beyond > 0.0) & (beyond * beyond > SQUARE * variance);
        }
        is_any
    }

    #[inline]
    fn tally(&self, column: usize, span: usize) -> Tally {
        self.table.noise[column].tally(&self.sums[column], self.level, span)
    }

    /// The prior of the zone in hand, in one span.
    fn place_prior(&self) -> f64 {
        let (zones, spans) = (self.table.zones, self.table.spans.lengths.len());
        let of_size = match zones.whole_map() {
            0 => 1.0,
            level if level == self.level => WHOLE_MAP_PRIOR,
            levels => (1.0 - WHOLE_MAP_PRIOR) / levels as f64,
        };
        of_size / (zones.numbers[self.level] * spans) as f64
    }

    #[inline(never)]
    fn visit_column(&mut self, column: usize, prior: f64) {
        let (table, prior) = (self.table, prior * self.place_prior());
        let raised: Raised =
            std::array::from_fn(|span| Some(self.tally(column, span)).filter(|&own| is_raised(own)));
        if column == table.all() {
            // A rise of all cases over the whole map is the level's, and `region` judges it.
            if self.level != table.zones.whole_map() {
                self.add(&[], &raised, prior);
            }
        } else if let Some(longest) = raised.iter().rposition(Option::is_some) {
            let entries = self.areas.iter().flat_map(|&area| &table.entries[area]);
            let entries = entries.filter(|entry| entry.back < table.spans.lengths[longest]);
            self.visit(&[column], &raised, prior, &mut entries.copied());
        }
    }

    /// Adds a raised group's terms and those of its narrowings. `entries` include all of its own.
    fn visit(
        &mut self,
        parts: &[usize],
        raised: &Raised,
        prior: f64,
        entries: &mut dyn Iterator<Item = Entry>,
    ) {
        let (table, catalogue) = (self.table, &self.table.catalogue);
        let fields = catalogue.free_fields(parts).filter(|_| parts.len() < MOST_FIELDS);
        let weights: f64 = fields.clone().map(|field| catalogue.weights[field]).sum();
        if weights == 0.0 {
            return self.add(parts, raised, prior);
        }
        self.add(parts, raised, (1.0 - NARROWING_PRIOR) * prior);
        let entries: Vec<Entry> =
            entries.filter(|entry| table.holds(parts[parts.len() - 1], entry)).collect();
        let observed = by_part(table, &entries);
        for field in fields {
            for part in catalogue.searched(field) {
                if let Some(narrowed) = self.narrowed(parts, raised, part, &observed[part]) {
                    let share =
                        NARROWING_PRIOR * catalogue.weights[field] / weights * catalogue.parts[part].prior;
                    self.visit(
                        &[parts, &[part]].concat(),
                        &narrowed,
                        share * prior,
                        &mut entries.iter().copied(),
                    );
                }
            }
        }
    }

    /// `None` if the group's cases within `part` are raised in no span in which the group's are.
    fn narrowed(&self, parts: &[usize], raised: &Raised, part: usize, observed: &BySpan) -> Option<Raised> {
        let (mut narrowed, association) = (None, self.table.association(part, parts));
        for (span, &observed) in
            observed.iter().enumerate().filter(|(_, cases)| **cases >= FEWEST_CASES as f32)
        {
            let Some(wider) = raised[span] else { continue };
            let all = self.tally(self.table.all(), span);
            let tally = wider.within(self.tally(part, span), all, association, observed.into());
            if is_raised(tally) {
                narrowed.get_or_insert([None; SPANS])[span] = Some(tally);
            }
        }
        narrowed
    }

    fn add(&mut self, parts: &[usize], raised: &Raised, prior: f64) {
        for (span, tally) in raised.iter().enumerate().filter_map(|(span, tally)| Some((span, (*tally)?))) {
            let ln_term = prior.ln() + self.ln_surprise(parts, span, tally);
            if self.score.sum.add(ln_term) {
                self.score.best =
                    Some((Place { areas: self.areas, level: self.level, span }, parts.to_vec()));
            }
        }
    }

    /// Where the cases of a column are sparse, it is the mean of their surprise and of their seeds'.
    fn ln_surprise(&self, parts: &[usize], span: usize, tally: Tally) -> f64 {
        let cells = self.areas.len() * self.table.spans.lengths[span].div_ceil(self.table.week);
        if parts.len() > 1 || cells < FEWEST_CELLS || tally.count.expected > SPARSE_CASES * cells as f64 {
            return tally.ln_surprise();
        }
        let seeds = self.sums[parts.first().copied().unwrap_or(self.table.all())].seeds[span];
        log_sum_exp(&[tally.ln_surprise(), tally.of_seeds(seeds.into()).ln_surprise()])
            - std::f64::consts::LN_2
    }
}

/// The entries' cases in each part and span.
fn by_part(table: &Table<'_>, entries: &[Entry]) -> Vec<BySpan> {
    let mut observed = vec![[0.0; SPANS]; table.all()];
    for entry in entries {
        for &part in table.holders(entry) {
            add_scaled(&mut observed[part], &table.spans.holding[entry.back], entry.cases as f32);
        }
    }
    observed
}
