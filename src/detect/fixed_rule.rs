//! Fixed rules: so many cases in one area within so many periods.

use std::collections::BTreeMap;

use super::search::Search;
use super::{Kind, Signal};
use crate::calendar::Period;
use crate::model::numeric::count_tail;

impl Search<'_> {
    /// Areas where a case in the latest period, or one just reported, meets the fixed rule.
    pub fn fixed_rule(&self) -> Vec<Signal> {
        let (series, now) = (self.analysis.series, self.analysis.period);
        let Some(rule) = self.analysis.context.rules.case_rule else { return Vec::new() };
        let cases =
            |area: usize, period: Period| series.row(period).get(area).map_or(0.0, |count| count.max(0.0));
        let late = series
            .arrived_in(now)
            .iter()
            .filter(|late| late.cases > 0.0)
            .map(|late| (late.area, late.period));
        let fresh = (0..series.areas).map(|area| (area, now)).chain(late);
        let mut onsets = BTreeMap::new();
        for (area, period) in fresh.filter(|&(area, period)| cases(area, period) > 0.0) {
            let runs =
                period.through(now).take(rule.periods).map(|end| end.window_start(rule.periods).through(end));
            let mut met = runs.filter(|run| {
                run.clone().map(|period| cases(area, period)).sum::<f64>() >= rule.cases.into()
            });
            if let Some(since) = met.next().and_then(|mut run| run.find(|&period| cases(area, period) > 0.0))
            {
                onsets
                    .entry(area)
                    .and_modify(|first: &mut Period| *first = since.min(*first))
                    .or_insert(since);
            }
        }
        let signal = |(area, since): (usize, Period)| {
            let (count, variance) = self.analysis.count(&[area], since, now);
            let chance = series.areas as f64 * count_tail(count.observed, count.expected.max(1e-9), variance);
            self.finding(Kind::Rule, vec![area], since, chance)
        };
        onsets.into_iter().map(signal).collect()
    }
}
