//! Shifts, local seasons, collapses, waves and batches, each against the outbreak that it must not hide.

use super::world::{World, at, bell};
use crate::calendar::Calendar;
use crate::geography::Map;
use crate::model::random::{stream, uniform};

const YEAR: f64 = 52.18;

fn weekly(years: f64, mean: f64, shape: impl Fn(usize, usize) -> f64) -> World {
    World::new(Map::lattice(7, 6), Calendar::Week, years, mean, shape)
}

/// Area 8 triples for good in week 170.
fn new_laboratory() -> World {
    weekly(5.0, 10.0, |week, area| if area == 8 && week >= 170 { 3.0 } else { 1.0 })
}

#[test]
fn a_lasting_shift_signals_and_then_settles() {
    let mut world = new_laboratory();
    let settled = |week: usize| world.baseline(week, |analysis| analysis.settled_since(8));
    assert!((170..178).any(|week| world.is_signalled(week, 8)));
    assert_eq!(settled(177), None);
    assert!((183..230).all(|week| settled(week).is_some_and(|start| (start - at(170)).abs() <= 2)));
    assert!(world.signals_in(183..235).len() <= 2);

    world.add(215, 8, 150.0);
    assert!(world.is_signalled(215, 8));
}

#[test]
fn staff_can_settle_a_shift_at_once_or_confirm_it_for_good() {
    let mut world = new_laboratory();
    world.series.settled = vec![(vec![8], at(170)..=at(171))];
    assert!((170..200).all(|week| !world.is_signalled(week, 8)));
    for week in [170, 174, 250] {
        assert_eq!(world.baseline(week, |analysis| analysis.settled_since(8)), Some(at(170)));
    }

    world.series.settled.clear();
    world.series.confirmed = vec![(vec![8], at(170)..=at(250))];
    assert!((180..250).step_by(10).all(|week| world.is_signalled(week, 8)));
    assert_eq!(world.baseline(250, |analysis| analysis.settled_since(8)), None);
}

#[test]
fn a_slow_outbreak_neither_settles_nor_lifts_its_own_expected_count() {
    let outbreak = |week, area| 1.0 + if area == 8 { 8.0 * bell(week, 190.0, 7.0) } else { 0.0 };
    let (world, without) = (weekly(4.5, 10.0, outbreak), weekly(4.5, 10.0, |_, _| 1.0));
    assert!((170..215).all(|week| world.baseline(week, |analysis| analysis.settled_since(8).is_none())));
    let expected =
        |world: &World| world.baseline(210, |analysis| analysis.count(&[8], at(175), at(210)).0.expected);
    let ratio = expected(&world) / expected(&without);
    assert!((0.85..1.15).contains(&ratio), "{ratio}");
}

#[test]
fn a_local_season_signals_only_when_it_is_higher_than_usual() {
    let resort = |week: usize, area: usize| {
        let height = if week as f64 > 6.0 * YEAR { 8.0 } else { 2.0 };
        let peak = 26.0 + YEAR * (week as f64 / YEAR).floor();
        1.0 + if [0, 1, 2, 7, 8, 14].contains(&area) { height * bell(week, peak, 4.0) } else { 0.0 }
    };
    let world = weekly(7.0, 4.0, resort);
    let signals = world.signals_in(156..312);
    assert!(signals.len() <= 5, "{signals:?}");
    assert!((333..340).any(|week| world.is_signalled(week, 1)));
}

#[test]
fn shares_and_level_are_learnt_again_after_a_collapse_and_a_rebound() {
    let depth = |area: usize| [0.1, 0.15, 0.25, 0.4][area * 7 % 11 % 4];
    let world = weekly(6.5, 10.0, |week, area| if (170..274).contains(&week) { depth(area) } else { 1.0 });
    let signals = world.signals_in((182..274).chain(286..338).collect::<Vec<_>>());
    assert!(signals.len() <= 5, "{signals:?}");
}

#[test]
fn a_wave_that_crosses_the_map_is_no_outbreak() {
    // It takes four weeks, and comes from another side in each year.
    let wave = |week: usize, area: usize| {
        let (year, x, y) = ((week as f64 / YEAR) as usize, (area % 7) as f64 / 6.0, (area / 7) as f64 / 5.0);
        let peak =
            year as f64 * YEAR + 22.0 + (year * 5 % 7) as f64 + 4.0 * [x, y, 1.0 - x, 1.0 - y][year % 4];
        0.1 + 6.0 * bell(week, peak, 3.0)
    };
    let mut world = weekly(7.0, 4.0, wave);
    let signals = world.signals_in(156..364);
    assert!(signals.len() <= 8, "{signals:?}");

    world.add(338, 17, 200.0);
    assert!(world.is_signalled(338, 17));
}

#[test]
fn routine_small_outbreaks_signal_only_when_they_are_among_the_largest() {
    // Each week, outbreaks in nurseries and care homes begin in three of 256 areas.
    let (mut world, rng) =
        (World::new(Map::lattice(16, 16), Calendar::Week, 4.1, 1.0, |_, _| 1.0), &mut stream(6, 0));
    for week in (0..210).flat_map(|week| [week; 3]) {
        let (area, size) = ((256.0 * uniform(rng)) as usize, (4.0 / uniform(rng).sqrt()).min(30.0).round());
        [0, 1].into_iter().for_each(|later| world.add(week + later, area, size));
    }
    let (signals, outbreaks) = (world.signals_in(156..208), 3 * 52);
    assert!((1..outbreaks / 3).contains(&signals.len()), "{}", signals.len());
    // The median outbreak has six cases a week.
    assert!(signals.iter().all(|signal| signal.count.excess() > 12.0), "{signals:?}");
    world.add(200, 100, 150.0);
    assert!(world.is_signalled(200, 100));
}

#[test]
fn a_batch_is_held_against_the_weeks_that_it_covers() {
    let (mut world, rng) = (weekly(5.0, 5.0, |_, _| 1.0), &mut stream(5, 0));
    let mut waits = [0; 42];
    world.close(1.0, |_, area| {
        waits[area] = if waits[area] == 0 { 1 + (3.0 * uniform(rng)) as usize } else { waits[area] - 1 };
        area % 4 == 0 && waits[area] > 0
    });
    assert!(world.signals_in(156..260).len() <= 3);
    let noise = world.baseline(259, |analysis| analysis.baseline.noise);
    assert!(noise.clumping < 1.7 && noise.scatter < 0.08, "{noise:?}");

    let batch = (200..205).find(|&week| world.series.row(at(week))[8] > 0.0).unwrap();
    world.add(batch, 8, 80.0);
    assert!(world.is_signalled(batch, 8));
}
