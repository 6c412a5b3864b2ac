//! One period's analysis, and what can be asked of it. `search` fills in its findings.

use std::sync::OnceLock;

use super::baseline::{Baseline, swell};
use super::context::AnalysisContext;
use super::fits::Fit;
use super::kind::Kind;
use super::mix::Learnt;
use super::region::Region;
use super::region::season::{Season, Seasons};
use super::rules::BaselineKind;
use super::series::Series;
use super::signal::Signal;
use crate::calendar::Period;
use crate::model::Count;

/// A baseline from history needs this many periods before it judges anything.
pub(super) const FEWEST_PERIODS: usize = 3;

/// One period of one disease, judged on the counts up to it.
pub struct Analysis<'a> {
    pub series: &'a Series,
    pub context: AnalysisContext<'a>,
    pub period: Period,
    pub baseline: Baseline,
    pub(super) region: Region,
    /// Learnt once a group is asked for.
    pub(super) mix: OnceLock<Learnt>,
    /// Whether or not they pass the thresholds.
    pub findings: Vec<Signal>,
    pub fits: Vec<Fit>,
    /// The factor on the variance that past periods called for, if a finding needed it.
    pub widening: f64,
}

impl<'a> Analysis<'a> {
    /// Only the expected counts. `period` must lie within the series.
    pub fn baseline_only(series: &'a Series, context: AnalysisContext<'a>, period: Period) -> Self {
        let baseline = Baseline::new(series, context, period);
        let region = Region::new(series, &baseline, context, period);
        Self {
            series,
            context,
            period,
            baseline,
            region,
            mix: OnceLock::new(),
            findings: Vec::new(),
            fits: Vec::new(),
            widening: 1.0,
        }
    }

    /// Why the models cannot judge this period, if they cannot.
    pub fn obstacle(&self) -> Option<String> {
        let (learnt, noun) = (self.baseline.periods_learnt, self.context.rules.calendar.noun());
        if !self.series.has_data(self.period) {
            Some(format!("no area has a count for this {noun}"))
        } else if self.cells(self.period).all(|cell| cell.expected <= 0.0) {
            Some(format!("no area has an expected count for this {noun}"))
        } else {
            (self.baseline.kind == BaselineKind::History && learnt < FEWEST_PERIODS).then(|| {
                format!(
                    "there is too little history to judge; it takes {} earlier {noun}s",
                    FEWEST_PERIODS + 1
                )
            })
        }
    }

    /// Each area's counts in a period. Both are 0 where the cell is missing.
    pub fn cells(&self, period: Period) -> impl Iterator<Item = Count> {
        let (counts, expected) = (self.series.row(period), self.baseline.row(period));
        (0..self.series.areas).map(move |area| match expected.get(area) {
            Some(&expected) if expected > 0.0 => Count { observed: counts[area], expected },
            _ => Count::default(),
        })
    }

    /// The counts of some areas over some periods, and the variance of their sum. Each expected count was
    /// made without the outbreak that its cell may lie in.
    pub fn count(&self, areas: &[usize], since: Period, until: Period) -> (Count, f64) {
        let (baseline, until) = (&self.baseline, until.min(self.period));
        let (mut total, mut variance, mut sloped) = (Count::default(), 0.0, 0.0);
        for &area in areas {
            let (mut own, mut own_sloped) = (0.0, 0.0);
            for period in since.max(self.series.first).through(until) {
                let expected = baseline.row(period).get(area).copied().unwrap_or(0.0);
                total = total + Count { observed: self.series.row(period)[area].max(0.0), expected };
                variance += expected * baseline.dispersion(period, expected);
                own += expected;
                own_sloped += expected * baseline.slope(period);
            }
            let with_others = 2.0 * baseline.shared_error(until).within(areas.len()) * (total.expected - own);
            variance += own * (own * baseline.lasting_error(area, until) + with_others);
            variance += baseline.noise.lag * own_sloped * (own_sloped + 2.0 * swell::OVERLAP * sloped);
            sloped += own_sloped;
        }
        (total, variance.max(total.expected))
    }

    /// The first period of the lasting rise that the baseline has taken as this area's new level.
    pub fn settled_since(&self, area: usize) -> Option<Period> {
        self.baseline.settled.get(area).copied().flatten()
    }

    /// The same for the region's total, which is what a `region` signal is about.
    pub fn region_settled_since(&self) -> Option<Period> {
        self.region.settled
    }

    /// Where a seasonal disease stands in its season; `None` if its history shows no yearly epidemic.
    pub fn season(&self) -> Option<Season> {
        self.region.seasons.as_ref().map(Seasons::latest)
    }

    /// How many times more some areas would expect since a period, had no period fallen far short; mostly 1.
    pub(super) fn shortfall(&self, areas: &[usize], since: Period) -> f64 {
        let count = |period: Period| {
            let expected: f64 = areas.iter().map(|&area| self.baseline.row(period)[area]).sum();
            let index = (period - self.baseline.first) as usize;
            let (times, level) = (self.baseline.shortfalls[index], self.baseline.levels[index]);
            // Only the level has fallen short, and not a backlog that is expected on top of it.
            let of_level = if times > 1.0 {
                (level / self.baseline.row(period).iter().sum::<f64>()).min(1.0)
            } else {
                1.0
            };
            Count { observed: expected * (1.0 + (times - 1.0) * of_level), expected }
        };
        since.max(self.baseline.first).through(self.period).map(count).sum::<Count>().ratio().max(1.0)
    }

    /// As `count`, but a `region` is held against its seasonal history, since the level follows it.
    pub fn count_for(&self, kind: Kind, areas: &[usize], since: Period, until: Period) -> (Count, f64) {
        if kind != Kind::Region {
            return self.count(areas, since, until);
        }
        let without: Vec<bool> =
            (0..self.series.areas).map(|area| areas.binary_search(&area).is_err()).collect();
        self.region.count(self.series, &self.baseline, since, until, &without)
    }
}
