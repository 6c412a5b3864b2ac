//! Lasting shifts and yearly epidemics, as staff hear of them.

use crate::support::mail::{Mail, assert_quiet, only, subjects};
use crate::support::*;

fn steady() -> Site {
    let site = Site::new("");
    site.import(&counts(0..104, |_, area| if area == 'A' { 10 } else { 2 }));
    site
}

/// Feeds weeks in which Alder has 30 cases where it had 10.
fn shifted(site: &Site, weeks: std::ops::Range<u64>) -> Vec<Mail> {
    weeks
        .flat_map(|number| site.deliver(&format!("{number}.csv"), &week_with(number, &[('A', 30)])))
        .collect()
}

#[test]
fn a_lasting_shift_is_reported_then_settled_once_and_a_rise_from_it_is_new() {
    let site = steady();
    let mail = shifted(&site, 104..128);
    let (first, last) = (&mail[0], &mail[mail.len() - 1]);
    assert_has(&first.subject, &["New: measles in Alder"]);
    assert_has(&last.text, &["Settled: measles in Alder", "this level is now the baseline"]);
    assert_eq!(
        subjects(&mail).iter().filter(|subject| !subject.starts_with("Grown")).count(),
        2,
        "{:?}",
        subjects(&mail)
    );
    assert_eq!(site.json("alerts")[0]["state"], "settled");
    assert_has(
        &only(site.deliver("128.csv", &week_with(128, &[('A', 90)]))).subject,
        &["New: measles in Alder"],
    );
}

#[test]
fn staff_can_settle_an_episode_at_once() {
    let site = steady();
    shifted(&site, 104..107);
    site.ok("settle 1 --note laboratory");
    assert_has(
        &only(site.pass()).text,
        &["Settled: measles in Alder", "staff have judged it a lasting change"],
    );
    assert_quiet(shifted(&site, 107..120));
    assert_has(&site.fails("settle 1"), &["is not open"]);
}

#[test]
fn a_confirmed_episode_never_settles() {
    let site = steady();
    shifted(&site, 104..106);
    site.ok("confirm 1");
    assert!(subjects(&shifted(&site, 106..132)).iter().all(|subject| subject.starts_with("Grown")));
    assert_eq!(site.json("alerts")[0]["state"], "open");
}

/// A wave that peaks in week 10 of each year; that of the fourth year is twice as high.
fn wave(number: u64, _: char) -> u32 {
    let from_peak = ((number + 16) % 52) as f64 - 26.0;
    let height = if number > 140 { 60.0 } else { 26.0 + 2.0 * (number / 52) as f64 };
    (1.0 + height * (-from_peak * from_peak / 18.0).exp()) as u32
}

#[test]
fn staff_hear_once_that_the_season_starts_and_once_that_it_is_intense() {
    let notices = |settings: &str| {
        let site = Site::new(settings);
        site.import(&counts(0..154, wave));
        let mail = (154..176)
            .flat_map(|number| site.deliver(&format!("{number}.csv"), &counts(number..number + 1, wave)));
        mail.map(|mail| mail.subject).filter(|subject| subject.starts_with("Notice")).collect::<Vec<_>>()
    };
    let wanted =
        ["Notice: the measles season has started", "Notice: the measles season has reached high intensity"];
    assert_eq!(notices(""), wanted);
    assert_eq!(notices("season_notices = false"), [""; 0]);
}

#[test]
fn an_episode_settled_in_its_first_week_is_settled_and_opens_again_for_a_clear_rise() {
    let site = steady();
    only(shifted(&site, 104..105));
    site.ok("settle 1");
    assert_has(&only(site.pass()).subject, &["Settled: measles in Alder"]);
    let mail = site.deliver("corrected.csv", &week_with(104, &[('A', 200)]));
    assert_has(&mail[0].text, &["Grown: measles in Alder, 200 cases"]);
    assert_eq!(site.json("alerts")[0]["state"], "open");
}
