//! Each area's cases and expected counts, for all cases and every part, in every span.

use super::shared_error::shared_errors;
use super::spans::{BySpan, SPANS, Spans, add_scaled};
use crate::calendar::Period;
use crate::detect::baseline::Baseline;
use crate::detect::mix::{Association, Catalogue, Mix, Part, PartModel, Tally};
use crate::geography::Zones;
use crate::model::Count;

/// One case is no cluster.
pub const FEWEST_CASES: f64 = 2.0;

/// The cases of one profile in one cell.
#[derive(Debug, Clone, Copy)]
pub struct Entry {
    /// `None` for cases of which nothing is known.
    pub profile: Option<usize>,
    /// How many periods before the latest.
    pub back: usize,
    /// Less what earlier discoveries have explained.
    pub cases: f64,
}

/// What adds up over the areas of a zone.
#[derive(Debug, Clone, Copy, Default)]
pub struct Sums {
    pub observed: BySpan,
    /// The number of weeks, or longer periods, with any case, summed over the areas.
    pub seeds: BySpan,
    pub expected: BySpan,
    /// The variance from the errors that are each area's own.
    pub own_variance: BySpan,
}

#[inline(always)]
pub fn add_row(sums: &mut [Sums], row: &[Sums]) {
    for (sum, own) in sums.iter_mut().zip(row) {
        add_scaled(&mut sum.observed, &own.observed, 1.0);
        add_scaled(&mut sum.seeds, &own.seeds, 1.0);
        add_scaled(&mut sum.expected, &own.expected, 1.0);
        add_scaled(&mut sum.own_variance, &own.own_variance, 1.0);
    }
}

/// The noise of a column that does not add up over areas.
pub struct ColumnNoise {
    pub clumping: f64,
    /// The relative variance that a zone's areas share, by its level.
    pub shared: Vec<BySpan>,
}

impl ColumnNoise {
    #[inline(always)]
    pub fn tally(&self, sums: &Sums, level: usize, span: usize) -> Tally {
        let (observed, expected) = (f64::from(sums.observed[span]), f64::from(sums.expected[span]));
        let own = f64::from(sums.own_variance[span]) / (expected * expected).max(1e-60);
        let error = own + f64::from(self.shared[level][span]);
        Tally { count: Count { observed, expected }, clumping: self.clumping, error }
    }
}

/// It has a column for each of the catalogue's parts, and then one for all cases.
pub struct Table<'a> {
    pub zones: &'a Zones,
    pub spans: Spans,
    pub catalogue: Catalogue,
    pub profiles: &'a [Vec<Option<usize>>],
    /// How many periods make up a week; at least one.
    pub week: usize,
    /// By area, from the latest period back.
    pub entries: Vec<Vec<Entry>>,
    pub noise: Vec<ColumnNoise>,
    /// By area and then column.
    sums: Vec<Sums>,
    /// For each profile, the parts that hold it.
    holders: Vec<Vec<usize>>,
    /// For each part, its association with every part of the fields before its own.
    associations: Vec<Vec<Association>>,
}

impl<'a> Table<'a> {
    pub fn new(mix: Mix<'a>) -> Self {
        let Mix { series, baseline, context, now, .. } = mix;
        let (groups, reach) = (&series.groups, context.rules.reach.min((now + 1 - baseline.first) as usize));
        let catalogue = Catalogue::new(groups, [baseline.first, now.window_start(reach), now], FEWEST_CASES);
        let (spans, parts) = (Spans::new(reach), catalogue.parts.clone());
        let holders =
            |profile: &Vec<_>| (0..parts.len()).filter(|&part| parts[part].holds(profile)).collect();
        let holders: Vec<Vec<usize>> = groups.profiles.iter().map(holders).collect();
        let usual = |area: usize| (0..reach).map(|back| baseline.current(area, now - back as i32)).collect();
        let usual: Vec<Vec<f64>> = (0..series.areas).map(usual).collect();
        let shared = shared_errors(series, baseline, context, now, &spans);
        let mut table = Self {
            zones: context.map.zones(),
            week: mix.steps().periods,
            entries: (0..series.areas).map(|area| entries(mix, area, &usual[area])).collect(),
            sums: vec![Sums::default(); series.areas * (parts.len() + 1)],
            noise: Vec::new(),
            associations: associations(mix, &catalogue, &holders),
            profiles: &groups.profiles,
            holders,
            spans,
            catalogue,
        };
        let own_errors = table.expect_all(baseline, &usual, now);
        for in_field in parts.chunk_by(|a, b| a.field == b.field) {
            let typed = typed(mix, in_field[0].field, &usual, now);
            for Part { field, members, .. } in in_field {
                let model = mix.fit(*field, members);
                let (shares, errors) = table.forecast(mix, &model, now);
                table.expect_part(&model, &typed, &shares, &own_errors);
                table.noise.push(table.part_noise(&model, &shared, errors));
            }
        }
        table.noise.push(ColumnNoise { clumping: baseline.noise.clumping, shared });
        table.recount();
        table
    }

    /// The column of all cases.
    pub fn all(&self) -> usize {
        self.catalogue.parts.len()
    }

    #[inline(always)]
    pub fn row(&self, area: usize) -> &[Sums] {
        &self.sums[area * (self.all() + 1)..][..=self.all()]
    }

    fn cell(&mut self, area: usize, column: usize) -> &mut Sums {
        let columns = self.all() + 1;
        &mut self.sums[area * columns + column]
    }

    /// The parts that hold an entry's cases.
    pub fn holders(&self, entry: &Entry) -> &[usize] {
        entry.profile.map_or(&[], |profile| &self.holders[profile])
    }

    pub fn holds(&self, part: usize, entry: &Entry) -> bool {
        entry.profile.is_some_and(|profile| self.catalogue.parts[part].holds(&self.profiles[profile]))
    }

    /// The association of a part with some of other fields.
    #[inline]
    pub fn association(&self, part: usize, others: &[usize]) -> Association {
        let pair = |&other: &usize| self.associations[part.max(other)][part.min(other)];
        others.iter().map(pair).fold(Association::NONE, Association::and)
    }

    /// Brings the observed counts into line with `entries`.
    pub fn recount(&mut self) {
        let all = self.all();
        for (row, entries) in self.sums.chunks_mut(all + 1).zip(&self.entries) {
            row.iter_mut().for_each(|sums| (sums.observed, sums.seeds) = Default::default());
            // For each column, the week of its latest entry and how much of a seed that week still lacks.
            let mut lacking = vec![(usize::MAX, 0.0f32); if entries.is_empty() { 0 } else { all + 1 }];
            for entry in entries {
                let (holding, week, cases) =
                    (&self.spans.holding[entry.back], entry.back / self.week, entry.cases as f32);
                for &column in entry.profile.iter().flat_map(|&profile| &self.holders[profile]).chain([&all])
                {
                    let left = if lacking[column].0 == week { lacking[column].1 } else { 1.0 };
                    lacking[column] = (week, (left - cases).max(0.0));
                    add_scaled(&mut row[column].observed, holding, cases);
                    add_scaled(&mut row[column].seeds, holding, cases.min(left));
                }
            }
        }
    }

    /// Fills the column of all cases, and returns the relative variance of each area's own error.
    fn expect_all(&mut self, baseline: &Baseline, usual: &[Vec<f64>], now: Period) -> Vec<BySpan> {
        let mut errors = Vec::with_capacity(usual.len());
        for (area, usual) in usual.iter().enumerate() {
            let (mut expected, mut scatter) = ([0.0; SPANS], [0.0; SPANS]);
            for (back, (&usual, holding)) in usual.iter().zip(&self.spans.holding).enumerate() {
                let extra = baseline.dispersion(now - back as i32, usual) - baseline.noise.clumping;
                add_scaled(&mut expected, holding, usual as f32);
                add_scaled(&mut scatter, holding, (usual * extra) as f32);
            }
            let lasting = baseline.lasting_error(area, now) as f32;
            let error: BySpan =
                std::array::from_fn(|span| lasting + scatter[span] / expected[span].powi(2).max(1e-30));
            let own_variance = std::array::from_fn(|span| error[span] * expected[span].powi(2));
            *self.cell(area, self.all()) = Sums { expected, own_variance, ..Sums::default() };
            errors.push(error);
        }
        errors
    }

    /// A part's share in each period from the latest back, as forecast from before each span, and its error.
    fn forecast(&self, mix: Mix<'_>, model: &PartModel, now: Period) -> (Vec<BySpan>, BySpan) {
        let (steps, mut shares, mut errors) = (mix.steps(), self.spans.holding.clone(), [0.0; SPANS]);
        for (span, &length) in self.spans.lengths.iter().enumerate() {
            let origin = steps.of(now.window_start(length));
            let forecast = model.trend.forecast(origin);
            for (back, shares) in shares.iter_mut().enumerate().take(length) {
                shares[span] = forecast.share(steps.of(now - back as i32)) as f32;
            }
            errors[span] = forecast.error(origin..=steps.of(now)) as f32;
        }
        (shares, errors)
    }

    /// Fills the next column.
    fn expect_part(
        &mut self,
        model: &PartModel,
        typed: &[Vec<f32>],
        shares: &[BySpan],
        own_errors: &[BySpan],
    ) {
        for (area, (typed, errors)) in typed.iter().zip(own_errors).enumerate() {
            let (tilt, tilt_error) = (model.tilts.ratios[area] as f32, model.tilts.own_errors[area] as f32);
            let mut expected = [0.0; SPANS];
            typed
                .iter()
                .zip(shares)
                .for_each(|(typed, shares)| add_scaled(&mut expected, shares, tilt * typed));
            let own_variance =
                std::array::from_fn(|span| (errors[span] + tilt_error) * expected[span].powi(2));
            *self.cell(area, self.noise.len()) = Sums { expected, own_variance, ..Sums::default() };
        }
    }

    fn part_noise(&self, model: &PartModel, of_all: &[BySpan], of_share: BySpan) -> ColumnNoise {
        let shared = |(of_all, &size): (&BySpan, &usize)| {
            let of_tilt = model.tilts.shared_error(size) as f32;
            std::array::from_fn(|span| of_all[span] + of_share[span] + of_tilt)
        };
        ColumnNoise {
            clumping: model.clumping,
            shared: of_all.iter().zip(&self.zones.sizes).map(shared).collect(),
        }
    }
}

/// An area's cases in the cells that expect any.
fn entries(mix: Mix<'_>, area: usize, usual: &[f64]) -> Vec<Entry> {
    let mut entries = Vec::new();
    for back in (0..usual.len()).filter(|&back| usual[back] > 0.0) {
        let period = mix.now - back as i32;
        let cell = mix.cell(area, period);
        entries.extend(cell.iter().map(|own| Entry { profile: Some(own.profile), back, cases: own.cases }));
        let cases = mix.series.row(period)[area] - cell.iter().map(|own| own.cases).sum::<f64>();
        entries.extend((cases > 0.0).then_some(Entry { profile: None, back, cases }));
    }
    entries
}

/// The expected cases whose value in a field is known, by area and then from the latest period back.
fn typed(mix: Mix<'_>, field: usize, usual: &[Vec<f64>], now: Period) -> Vec<Vec<f32>> {
    let row = |(area, usual): (usize, &Vec<f64>)| {
        let cell = |(back, usual): (usize, &f64)| (usual * mix.typed(field, area, now - back as i32)) as f32;
        usual.iter().enumerate().map(cell).collect()
    };
    usual.iter().enumerate().map(row).collect()
}

fn associations(mix: Mix<'_>, catalogue: &Catalogue, holders: &[Vec<usize>]) -> Vec<Vec<Association>> {
    let earlier = |part: &Part| vec![0.0; catalogue.known(part.field)];
    let mut together: Vec<Vec<f64>> = catalogue.parts.iter().map(earlier).collect();
    let mut alone = vec![0.0; catalogue.parts.len()];
    for (holders, cases) in holders.iter().zip(mix.past_cases()) {
        for &part in holders {
            alone[part] += cases;
            let row = &mut together[part];
            let earlier = row.len();
            holders.iter().take_while(|&&other| other < earlier).for_each(|&other| row[other] += cases);
        }
    }
    let all = mix.past_cases().iter().sum::<f64>().max(1e-9);
    let row = |(together, own): (&Vec<f64>, &f64)| {
        let pair = |(&observed, other): (&f64, &f64)| {
            mix.association(Count { observed, expected: own * other / all })
        };
        together.iter().zip(&alone).map(pair).collect()
    };
    together.iter().zip(&alone).map(row).collect()
}
