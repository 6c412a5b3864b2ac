//! False alarms and power on steady counts.

use std::f64::consts::TAU;

use chrono::Datelike;
use rayon::prelude::*;

use super::world::{World, at};
use crate::calendar::{Calendar, date};
use crate::detect::Kind;
use crate::geography::Map;
use crate::model::random::stream;

#[test]
fn twenty_areas_keep_the_promised_false_alarm_rate() {
    for mean in [0.012, 1.0, 100.0] {
        let world = World::new(Map::lattice(5, 4), Calendar::Week, 43.0, mean, |_, _| 1.0);
        world.assert_calm(&format!("20 areas, {mean} a week in each"), 3.0);
    }
}

#[test]
fn daily_data_with_weekday_effects_and_a_christmas_closure_keeps_it() {
    // Half of the offices close at weekends and catch up on Mondays.
    let weekday = |day: usize, area: usize| {
        [[2.2, 1.2, 1.1, 1.1, 1.1, 0.2, 0.1], [1.1, 1.1, 1.1, 1.1, 1.1, 0.8, 0.7]][area % 2][day % 7]
    };
    let mut world = World::new(Map::lattice(6, 5), Calendar::Day, 9.0, 1.0, weekday);
    world.close(1.0, |day, _| is_christmas(day));
    world.assert_calm("daily", 1.0);
}

/// The five days from 24 December.
fn is_christmas(day: usize) -> bool {
    let date = date(Calendar::Day.first_day(at(day)));
    date.month() == 12 && (24..=28).contains(&date.day())
}

#[test]
fn a_closure_raises_no_alarm_however_its_backlog_comes_and_hides_no_outbreak() {
    // Cases a day in each area, how many offices in three close, and the pace of catching up.
    for (mean, closing, pace) in [(8.0, 3, 1.0), (8.0, 2, 0.5), (1.0, 2, 1.0), (2.0, 3, 0.5), (0.2, 3, 1.0)] {
        let mut world = World::new(Map::lattice(6, 5), Calendar::Day, 4.0, mean, |_, _| 1.0);
        world.close(pace, |day, area| is_christmas(day) && area % 3 < closing);
        let starts: Vec<usize> =
            (1..1400).filter(|&day| is_christmas(day) && !is_christmas(day - 1)).collect();
        let signals = world.signals_in(starts.iter().flat_map(|&day| day..day + 15).collect::<Vec<_>>());
        assert!(signals.len() <= 2, "{mean}, {closing}, {pace}: {signals:?}");

        world.add(starts[2] + 5, 9, 20.0 + 20.0 * mean);
        assert!(world.is_signalled(starts[2] + 5, 9), "{mean}, {closing}, {pace}");
    }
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
