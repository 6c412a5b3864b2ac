//! False alarms and power on simulated counts whose truth is known.

use std::f64::consts::TAU;

use rayon::prelude::*;

use super::*;
use crate::calendar::Calendar;
use crate::model::random::{Random, multiplier, normal, poisson, uniform};

const FIRST: Period = Period(2000);

struct World {
    map: Map,
    rules: Rules,
    series: Series,
}

impl World {
    /// Unequal areas with a season, scatter, and cases that come in households. `shape` multiplies the mean.
    fn new(map: Map, calendar: Calendar, years: f64, mean: f64, shape: impl Fn(usize, usize) -> f64) -> Self {
        let rng = &mut stream(7, map.len() as u64);
        let periods = (years * calendar.per_year()) as usize;
        let sizes: Vec<f64> = (0..map.len()).map(|_| (0.6 * normal(rng)).exp()).collect();
        let cell = |cell: usize| {
            let (period, area) = (cell / map.len(), cell % map.len());
            let season = (0.4 * (TAU * period as f64 / calendar.per_year()).sin()).exp();
            let rate = mean * sizes[area] * season * shape(period, area) * multiplier(rng, 0.05);
            let first_cases = poisson(rng, rate / 1.2);
            first_cases + poisson(rng, 0.2 * first_cases)
        };
        let series = Series {
            first: FIRST,
            areas: map.len(),
            counts: (0..periods * map.len()).map(cell).collect(),
            reported: vec![true; periods],
            watched: vec![true; periods],
            ..Series::default()
        };
        Self { map, rules: Rules::new(calendar), series }
    }

    fn add(&mut self, period: usize, area: usize, cases: f64) {
        self.series.counts[period * self.map.len() + area] += cases;
    }

    /// Each case is reported in each period with its area's own probability.
    fn delay(&mut self, rng: &mut Random) {
        let speeds: Vec<f64> = (0..self.map.len()).map(|_| 0.3 + 0.6 * uniform(rng)).collect();
        for (cell, &cases) in self.series.counts.iter().enumerate() {
            let (period, area) = (FIRST + (cell / self.map.len()) as i32, cell % self.map.len());
            for _ in 0..cases as usize {
                let lag = (0..10).take_while(|_| uniform(rng) > speeds[area]).count() as i32;
                let late = Late { period, area, known: period + lag, cases: 1.0, was_missing: false };
                self.series.late.extend((lag > 0).then_some(late));
            }
        }
        self.series.late.sort_by_key(|late| late.known);
    }

    /// What signalled at the time.
    fn signals(&self, period: usize) -> Vec<Signal> {
        let (now, population) = (FIRST + period as i32, Population::of_areas(&self.map.areas));
        let context = AnalysisContext {
            map: &self.map,
            population: &population,
            reference_rates: None,
            rules: &self.rules,
            seed: 0,
        };
        let known = self.series.as_reported(self.rules.history_start(now), now);
        Analysis::new(&known, context, now, false).signals(&self.rules)
    }

    /// The promise is one a year; chance in a run of this length is allowed half as many again.
    #[track_caller]
    fn assert_calm(&self, name: &str, from_year: f64) {
        let per_year = self.rules.calendar.per_year();
        let periods = (from_year * per_year) as usize..self.series.reported.len();
        let signals: usize = periods.clone().into_par_iter().map(|period| self.signals(period).len()).sum();
        let years = periods.len() as f64 / per_year;
        println!("{name}: {signals} false signals in {years:.0} years");
        assert!(signals as f64 <= 1.5 * years, "{name}: {signals} in {years:.0} years");
    }
}

#[test]
fn twenty_areas_keep_the_promised_false_alarm_rate() {
    for mean in [0.012, 1.0, 100.0] {
        let world = World::new(Map::lattice(5, 4), Calendar::Week, 43.0, mean, |_, _| 1.0);
        world.assert_calm(&format!("20 areas, {mean} a week in each"), 3.0);
    }
}

#[test]
fn daily_data_with_weekday_effects_keeps_it() {
    // Half of the offices close at weekends and catch up on Mondays.
    let weekday = |day: usize, area: usize| {
        [[2.2, 1.2, 1.1, 1.1, 1.1, 0.2, 0.1], [1.1, 1.1, 1.1, 1.1, 1.1, 0.8, 0.7]][area % 2][day % 7]
    };
    World::new(Map::lattice(6, 5), Calendar::Day, 21.0, 1.0, weekday).assert_calm("daily", 1.0);
}

#[test]
fn delayed_reports_keep_it_and_hide_no_outbreak() {
    let mut world = World::new(Map::lattice(7, 6), Calendar::Week, 33.0, 4.0, |_, _| 1.0);
    world.delay(&mut stream(1, 0));
    world.assert_calm("delayed", 3.0);

    world.add(500, 9, 70.0);
    world.series.late.clear();
    world.delay(&mut stream(1, 0));
    assert!(
        [500, 501].iter().any(|&week| world.signals(week).iter().any(|signal| signal.areas.contains(&9)))
    );
}

#[test]
fn areas_whose_seasons_differ_keep_it() {
    let season =
        |week: usize, area: usize| (0.7 * (TAU * week as f64 / 52.18).cos() * (area / 18) as f64).exp();
    World::new(Map::lattice(6, 6), Calendar::Week, 33.0, 5.0, season).assert_calm("two seasons", 3.0);
}

#[test]
fn a_new_installation_keeps_it_from_its_first_weeks() {
    let worlds = (0..30)
        .into_par_iter()
        .map(|k| World::new(Map::lattice(20 + k, 2), Calendar::Week, 1.0, 2.0, |_, _| 1.0));
    let signals: usize =
        worlds.map(|world| (0..52).map(|week| world.signals(week).len()).sum::<usize>()).sum();
    println!("first year: {signals} false signals in 30 years");
    assert!(signals <= 45, "{signals}");
}

#[test]
fn monthly_data_keeps_it() {
    World::new(Map::lattice(7, 6), Calendar::Month, 63.0, 6.0, |_, _| 1.0).assert_calm("monthly", 3.0);
}

#[test]
fn separate_outbreaks_signal_separately() {
    let mut world = World::new(Map::lattice(12, 12), Calendar::Week, 3.0, 0.5, |_, _| 1.0);
    [13, 14, 130].into_iter().for_each(|area| world.add(150, area, 15.0));
    let mut found: Vec<Vec<usize>> = world.signals(150).into_iter().map(|signal| signal.areas).collect();
    found.sort();
    assert_eq!(found, [vec![13, 14], vec![130]]);
}

#[test]
fn a_long_outbreak_does_not_become_normal() {
    let mut world = World::new(Map::lattice(6, 6), Calendar::Week, 4.0, 1.0, |_, _| 1.0);
    (150..202).for_each(|week| world.add(week, 8, 10.0));
    assert!((151..202).all(|week| world.signals(week).iter().any(|signal| signal.areas.contains(&8))));
}

#[test]
fn a_nationwide_rise_is_not_absorbed() {
    let tripled = |week: usize, _| if week >= 200 { 3.0 } else { 1.0 };
    let world = World::new(Map::lattice(6, 6), Calendar::Week, 4.0, 1.0, tripled);
    assert!((201..206).all(|week| world.signals(week).iter().any(|signal| signal.kind == Kind::Region)));
}
