//! Ordinary trouble with reporting raises no alert, and an episode does not flap.

use crate::support::mail::{Mail, assert_quiet, only, subjects};
use crate::support::*;

/// Delivers the weeks from 104 on one at a time, with these cases in Alder.
fn course(site: &Site, cases: &[u32]) -> Vec<Mail> {
    let deliver =
        |(number, &cases)| site.deliver(&format!("{number}.csv"), &week_with(number, &[('A', cases)]));
    (104..).zip(cases).flat_map(deliver).collect()
}

fn changes(mail: &[Mail]) -> Vec<&str> {
    subjects(mail).into_iter().filter_map(|subject| subject.split(':').next()).collect()
}

#[test]
fn a_week_without_any_report_leaves_no_trace() {
    let site = Site::new("");
    let usual = |week: u64, area: char| 10 + ((7 * week + 3 * area as u64) % 9) as u32;
    site.import(&counts(0..140, |week, area| if week == 110 { 0 } else { usual(week, area) }));
    assert_eq!(site.ok(&format!("backtest --json --from {}", week(104))), "");
}

#[test]
fn after_a_gap_only_a_backlog_everywhere_explains_a_high_count() {
    assert_quiet(Site::with_history("").deliver("all.csv", &counts(114..115, |_, _| 22)));
    assert_has(
        &only(Site::with_history("").deliver("one.csv", &week_with(114, &[('A', 22)]))).subject,
        &["Alder"],
    );
}

#[test]
fn the_first_office_to_report_has_no_outbreak_unless_it_has_one() {
    let site = Site::new("");
    site.import(&counts(0..104, |_, _| 20));
    let early = |cases| counts(104..105, |_, area| if area == 'A' { cases } else { 3 });
    assert_quiet(site.deliver("early.csv", &early(24)));
    assert_has(&only(site.deliver("early.csv", &early(120))).subject, &["New: measles in Alder"]);
}

#[test]
fn the_only_area_to_report_is_judged_as_itself() {
    let site = Site::with_source("absent = \"missing\"");
    site.import(&counts(0..104, |_, _| 2));
    assert_has(
        &only(site.deliver("a.csv", &format!("{HEADER}2023-W01,A,40\n"))).subject,
        &["in Alder, 40 cases"],
    );
    assert_quiet(site.deliver("all.csv", &week_with(104, &[('A', 40)])));
}

#[test]
fn a_first_file_is_no_rise_over_nothing() {
    assert_quiet(Site::new("baseline = \"population\"").deliver("first.csv", &counts(0..1, |_, _| 10)));
}

#[test]
fn old_cases_do_not_reopen_an_episode_and_new_ones_do() {
    assert_eq!(changes(&course(&Site::with_history(""), &[32, 1, 2, 1, 4, 4, 2, 2])), ["New", "Ended"]);
    assert_eq!(changes(&course(&Site::with_history(""), &[150, 1, 0, 2, 60])), ["New", "Ended", "New"]);
}

#[test]
fn a_neighbours_outbreak_is_news_beside_a_much_larger_one() {
    let site = Site::with_history("");
    course(&site, &[100; 8]);
    assert_has(
        &only(site.deliver("112.csv", &week_with(112, &[('A', 100), ('B', 25)]))).text,
        &["Now also in Birch"],
    );
}

#[test]
fn growth_during_a_mute_is_told_afterwards() {
    let site = Site::with_history("");
    only(course(&site, &[15]));
    site.ok("mute -d measles --until 2200-01-01");
    assert_quiet(site.deliver("105.csv", &week_with(105, &[('A', 200)])));
    site.ok("unmute -d measles");
    assert_has(&only(site.deliver("106.csv", &week_with(106, &[('A', 50)]))).subject, &["265 cases"]);
}

#[test]
fn a_fixed_rule_has_one_episode_for_as_long_as_it_is_met() {
    let site = Site::new("rule = { cases = 3, periods = 8 }");
    site.import(&counts(0..104, |_, _| 0));
    let next = |week: u64| {
        site.deliver(
            &format!("{week}.csv"),
            &counts(week..week + 1, |_, area| 6 * u32::from((week, area) == (104, 'A'))),
        )
    };
    assert!(!only((104..112).flat_map(next).collect()).subject.contains("more"));
    assert_eq!(changes(&next(112)), ["Ended"]);
}

#[test]
fn a_blank_expected_count_hides_nothing_and_new_thresholds_apply_at_once() {
    let site = Site::new("min_cases = 100");
    let with_expected = |file: String| file.replace('\n', ",2\n").replacen("cases,2", "cases,expected", 1);
    site.import(&with_expected(counts(0..20, |_, _| 2)));
    assert_quiet(site.deliver("new.csv", &with_expected(week_with(20, &[('A', 60)])).replace("60,2", "60,")));
    assert_has(&only(site.edit("min_cases = 100", "").pass()).subject, &["Alder, 60 cases, 2.0 expected"]);
}

#[test]
fn a_rise_beyond_the_level_that_staff_settled_is_told() {
    let site = Site::with_history("");
    course(&site, &[14, 14]);
    site.ok("settle 1");
    site.pass();
    assert_quiet(site.deliver("106.csv", &week_with(106, &[('A', 15)])));
    assert_has(&only(site.deliver("107.csv", &week_with(107, &[('A', 45)]))).subject, &["measles in Alder"]);
}

#[test]
fn a_withdrawal_is_told_during_a_mute() {
    let site = Site::with_history("");
    only(course(&site, &[20]));
    site.ok("mute -d measles --until 2200-01-01");
    assert_eq!(changes(&site.deliver("fix.csv", &week_with(104, &[]))), ["Withdrawn"]);
}
