//! Each group's model, and the counts that it expects.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::history::{FieldHistory, History, Steps};
use super::tally::{Association, Tally};
use super::tilt::Tilts;
use super::typing::Typing;
use crate::calendar::Period;
use crate::detect::baseline::Baseline;
use crate::detect::context::AnalysisContext;
use crate::detect::rules::Rules;
use crate::detect::series::Series;
use crate::groups::{Group, GroupCases, Groups};
use crate::model::Count;
use crate::model::trend::{Timing, Trend};

/// A group's cases are taken to clump as all cases do, until it has about so many of its own.
const CLUMPING_CASES: f64 = 100.0;
/// A cell counts as at most so many standard deviations, and so many cases more, above its share.
const CROWD_DEVIATIONS: f64 = 3.0;
const CROWD_CASES: f64 = 3.0;
/// Two values are taken to be independent until they should have come together about so often.
const ASSOCIATION_CASES: f64 = 5.0;

/// What is known of some values of one field.
pub struct PartModel {
    field: usize,
    pub trend: Trend,
    pub tilts: Tilts,
    pub clumping: f64,
}

/// The same of a whole group.
struct GroupModel {
    /// By profile.
    members: Vec<bool>,
    /// Each with its association with those before it.
    parts: Vec<(PartModel, Association)>,
}

/// What the past cases say of every field.
pub struct Learnt {
    history: History,
    typing: Vec<Typing>,
    /// Episodes ask for the same few groups many times.
    models: Mutex<BTreeMap<Group, Arc<GroupModel>>>,
}

impl Learnt {
    pub fn new(groups: &Groups, baseline: &Baseline, rules: &Rules, now: Period) -> Self {
        let periods = [baseline.first, now.window_start(rules.window), now];
        let typing = |field: usize| Typing::new(groups, field, baseline.areas, periods);
        Self {
            history: History::new(groups, baseline, rules, now),
            typing: (0..groups.fields.len()).map(typing).collect(),
            models: Mutex::default(),
        }
    }
}

/// The periods that a group is counted in, and the one from before which its share is forecast.
#[derive(Debug, Clone, Copy)]
pub struct Periods {
    pub origin: Period,
    pub since: Period,
    pub until: Period,
}

impl Periods {
    pub fn new(since: Period, until: Period) -> Self {
        Self { origin: since, since, until }
    }

    pub fn forecast_from(self, origin: Period) -> Self {
        Self { origin, ..self }
    }
}

/// The counts of one analysis, with all that has been learnt from them.
#[derive(Clone, Copy)]
pub struct Mix<'a> {
    pub series: &'a Series,
    pub baseline: &'a Baseline,
    pub learnt: &'a Learnt,
    pub context: AnalysisContext<'a>,
    pub now: Period,
}

impl<'a> Mix<'a> {
    pub fn steps(&self) -> Steps {
        self.learnt.history.steps
    }

    /// The model of the values that `members` marks.
    pub fn fit(&self, field: usize, members: &[bool]) -> PartModel {
        let (history, rules, step) =
            (&self.learnt.history.fields[field], self.context.rules, self.steps().periods);
        let timing = Timing {
            steps_per_year: rules.calendar.per_year() / step as f64,
            hold: rules.reach.max(rules.settling_periods()).div_ceil(step),
        };
        let guess = members.iter().filter(|&&is_member| is_member).count().max(1) as f64;
        let steps = history.steps(members);
        let trend =
            Trend::fit(&steps, guess / members.len().max(1) as f64, self.baseline.noise.clumping, timing);
        let tilts = Tilts::new(self.context.map, history.areas(members), self.baseline.noise.clumping);
        let clumping = clumping(history, members, &steps, &tilts, self.baseline.noise.clumping);
        PartModel { field, trend, tilts, clumping }
    }

    /// The share of a cell's cases whose value in the field is known.
    pub fn typed(&self, field: usize, area: usize, period: Period) -> f64 {
        self.learnt.typing[field].share(&self.series.groups, self.cell(area, period), area, period)
    }

    pub fn cell(&self, area: usize, period: Period) -> &'a [GroupCases] {
        let cases = &self.series.groups.cases;
        let rest = &cases[cases.partition_point(|own| (own.period, own.area) < (period, area))..];
        &rest[..rest.iter().take_while(|own| (own.period, own.area) == (period, area)).count()]
    }

    /// Each profile's past cases, from which `association` is worked out.
    pub fn past_cases(&self) -> &[f64] {
        &self.learnt.history.by_profile
    }

    /// From the past cases that two groups had in common, against what independence gives.
    pub fn association(&self, together: Count) -> Association {
        let observed = together.observed + ASSOCIATION_CASES;
        Association {
            ratio: observed / (together.expected + ASSOCIATION_CASES),
            error: self.baseline.noise.clumping / observed,
        }
    }

    fn model(&self, group: &Group) -> Arc<GroupModel> {
        let mut models = self.learnt.models.lock().unwrap_or_else(PoisonError::into_inner);
        Arc::clone(models.entry(group.clone()).or_insert_with(|| Arc::new(self.fit_group(group))))
    }

    fn fit_group(&self, group: &Group) -> GroupModel {
        let mut by_field: BTreeMap<usize, Vec<bool>> = BTreeMap::new();
        for (field, wanted) in
            group.0.iter().filter_map(|(name, wanted)| Some((self.series.groups.field(name)?, wanted)))
        {
            let among = self.series.groups.fields[field].among(wanted);
            let members = by_field.entry(field).or_insert_with(|| among.clone());
            members.iter_mut().zip(among).for_each(|(is_member, is_among)| *is_member &= is_among);
        }
        let (past, profiles) = (self.past_cases(), &self.series.groups.profiles);
        let sum = |is_in: &dyn Fn(usize) -> bool| {
            (0..past.len()).filter(|&own| is_in(own)).map(|own| past[own]).sum::<f64>()
        };
        let (mut so_far, mut parts) = (vec![true; profiles.len()], Vec::new());
        for (field, members) in by_field {
            let holds = |profile: usize| profiles[profile][field].is_some_and(|value| members[value]);
            let expected = sum(&|own| so_far[own]) * sum(&holds) / sum(&|_| true).max(1e-9);
            so_far.iter_mut().enumerate().for_each(|(profile, is_in)| *is_in &= holds(profile));
            let together = Count { observed: sum(&|own| so_far[own]), expected };
            let association = if parts.is_empty() { Association::NONE } else { self.association(together) };
            parts.push((self.fit(field, &members), association));
        }
        GroupModel { members: self.series.groups.members(group), parts }
    }

    /// A group's cases in some areas and periods, where `all` is the tally of all cases there. If the origin lies
    /// in a rise of the group, the forecast is from before that.
    pub fn tally(&self, group: &Group, areas: &[usize], periods: Periods, all: Tally) -> Tally {
        let model = self.model(group);
        let periods = Periods {
            since: periods.since.max(self.baseline.first),
            until: periods.until.min(self.now),
            ..periods
        };
        let cells = periods
            .since
            .through(periods.until)
            .flat_map(|period| areas.iter().flat_map(move |&area| self.cell(area, period)));
        let observed = cells.filter(|own| model.members[own.profile]).fold(0.0, |sum, own| sum + own.cases);
        let mut parts = model
            .parts
            .iter()
            .map(|(part, association)| (self.part_tally(part, areas, periods, all), *association));
        let first = parts.next().map_or(Tally::default(), |(first, _)| first);
        let tally = parts.fold(first, |tally, (part, association)| tally.within(part, all, association, 0.0));
        Tally { count: Count { observed, ..tally.count }, ..tally }
    }

    fn part_tally(&self, part: &PartModel, areas: &[usize], periods: Periods, all: Tally) -> Tally {
        let (steps, Periods { origin, since, until }) = (self.steps(), periods);
        let forecast = part.trend.forecast(part.trend.before_rise(steps.of(origin)));
        let mut by_area = vec![0.0; areas.len()];
        for period in since.through(until) {
            let (share, expected) = (forecast.share(steps.of(period)), self.baseline.row(period));
            for (sum, &area) in by_area.iter_mut().zip(areas) {
                *sum +=
                    expected[area] * self.typed(part.field, area, period) * share * part.tilts.ratios[area];
            }
        }
        let expected: f64 = by_area.iter().sum();
        if expected <= 0.0 {
            return Tally::default();
        }
        let own = areas
            .iter()
            .zip(by_area)
            .map(|(&area, own)| part.tilts.own_errors[area] * (own / expected).powi(2));
        let shared = part.tilts.shared_error(areas.len()) + forecast.error(steps.of(since)..=steps.of(until));
        Tally {
            count: Count { observed: 0.0, expected },
            clumping: part.clumping,
            error: all.error + own.sum::<f64>() + shared,
        }
    }
}

/// The variance over the mean of a group's cases in a cell: what it inherits from the cell's total, and how
/// much more than binomially it varies given that total.
fn clumping(history: &FieldHistory, members: &[bool], steps: &[Count], tilts: &Tilts, of_all: f64) -> f64 {
    /// A step's share is that of so many steps either side.
    const AROUND: usize = 4;
    let share_at = |step: usize| {
        steps[step.saturating_sub(AROUND)..steps.len().min(step + AROUND + 1)]
            .iter()
            .copied()
            .sum::<Count>()
            .ratio()
    };
    let shares: Vec<f64> = (0..steps.len()).map(share_at).collect();
    let mut extra = CLUMPING_CASES * (of_all - 1.0);
    for crowd in &history.crowds {
        let (share, all) = ((shares[crowd.step] * tilts.ratios[crowd.area]).min(1.0), crowd.cases);
        let entries = history.crowded[crowd.entries.clone()].iter();
        let own: f64 = entries.map(|&(value, cases)| cases * f64::from(members[value])).sum();
        let own = own.min(all * share + CROWD_DEVIATIONS * (of_all * all * share).sqrt() + CROWD_CASES);
        extra += own * (own - 1.0) + share * (all - 1.0) * (share * all - 2.0 * own);
    }
    let learnt = history.crowds.first().zip(history.crowds.last()).map_or(0..0, |(a, b)| a.step..b.step + 1);
    let binomial: f64 = learnt.clone().map(|step| steps[step].observed * (1.0 - shares[step])).sum();
    let share = steps[learnt].iter().copied().sum::<Count>().ratio();
    share * of_all + (1.0 - share) * (1.0 + extra / (binomial + CLUMPING_CASES)).max(1.0)
}
