//! What population alone would expect of each area, by indirect standardisation.

use std::collections::BTreeMap;

use crate::calendar::{Period, fractional_year};
use crate::detect::context::AnalysisContext;
use crate::detect::series::Series;
use crate::geography::Stratum;
use crate::groups::strata::Matcher;
use crate::model::numeric::quantile;

pub struct People<'a> {
    context: AnalysisContext<'a>,
    /// Cases per person and year; empty where strata play no part.
    rates: BTreeMap<Stratum, f64>,
    year: f64,
    /// Sums to 1.
    pub shares: Vec<f64>,
    /// The cases that the rates expect in a year.
    pub yearly: f64,
}

impl<'a> People<'a> {
    /// Without reference rates, each stratum's rate is the region's own from `start` to `now`.
    pub fn new(context: AnalysisContext<'a>, series: &Series, start: Period, now: Period) -> Self {
        let (matcher, mut strata) = (Matcher::new(context.population), BTreeMap::<Stratum, f64>::new());
        for (stratum, cases) in &series.strata {
            let cases = &cases[(start - series.first) as usize..=(now - series.first) as usize];
            *strata.entry(matcher.conform(stratum)).or_default() += cases.iter().sum::<f64>();
        }
        let own_rate = |(stratum, &cases): (&Stratum, &f64)| {
            let people = |period| context.population.total(stratum, year(context, period));
            let people = (people(start) + 4.0 * people(start + (now - start) / 2) + people(now)) / 6.0;
            (people > 0.0 && cases > 0.0).then(|| (stratum.clone(), cases / people))
        };
        let rates =
            context.reference_rates.cloned().unwrap_or_else(|| strata.iter().filter_map(own_rate).collect());
        Self { context, rates, year: f64::MIN, shares: Vec::new(), yearly: 0.0 }
    }

    /// Populations change slowly, so they are interpolated afresh only a few times a year.
    pub fn advance(&mut self, period: Period) {
        let year = year(self.context, period);
        if year - self.year < 0.2 {
            return;
        }
        let rate = |stratum: &Stratum| {
            if self.rates.is_empty() { 1.0 } else { stratum.look_up(&self.rates).unwrap_or(0.0) }
        };
        let mut weights = self.context.population.weighted(year, rate);
        weights.resize(self.context.map.len(), 0.0);
        if weights.iter().any(|&weight| weight <= 0.0) {
            // An area of unknown size is taken to be a typical one.
            let mut known: Vec<f64> = weights.iter().copied().filter(|&weight| weight > 0.0).collect();
            let typical = if known.is_empty() { 1.0 } else { quantile(&mut known, 0.5) };
            weights.iter_mut().filter(|weight| **weight <= 0.0).for_each(|weight| *weight = typical);
        }
        (self.year, self.yearly) = (year, weights.iter().sum());
        self.shares = weights.iter().map(|weight| weight / self.yearly).collect();
    }
}

fn year(context: AnalysisContext<'_>, period: Period) -> f64 {
    fractional_year(context.rules.calendar.span(period).middle())
}
