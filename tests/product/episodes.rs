//! Staff hear what is true, however late, corrected or undone the files are.

use crate::support::mail::{Mail, Server, assert_quiet, only, subjects};
use crate::support::*;

/// Analysed up to week 104.
fn running(more: &str) -> Site {
    let site = Site::with_history(more);
    assert_quiet(next(&site, 104, &[]));
    site
}

#[track_caller]
fn next(site: &Site, number: u64, raised: &[(char, u32)]) -> Vec<Mail> {
    site.deliver(&format!("{number}.csv"), &week_with(number, raised))
}

fn cell(number: u64, area: char, cases: u32) -> String {
    format!("{HEADER}{},{area},{cases}\n", week(number))
}

fn states(site: &Site) -> Vec<String> {
    site.json("alerts").iter().map(|episode| episode["state"].as_str().unwrap().to_string()).collect()
}

/// A disease with no case in two years, of which every case is reported.
fn polio(more: &str) -> Site {
    let site = Site::new(&format!("any_case = true\n{more}"));
    site.import(&counts(0..104, |_, _| 0));
    assert_quiet(site.deliver("104.csv", &counts(104..105, |_, _| 0)));
    site
}

#[test]
fn a_late_report_alerts_although_the_next_week_comes_with_it() {
    for order in [["a.csv", "b.csv"], ["b.csv", "a.csv"]] {
        let site = running("");
        site.write(&format!("inbox/{}", order[0]), cell(104, 'A', 40));
        let mail = only(site.deliver(order[1], &week_with(105, &[])));
        assert!(mail.subject.starts_with("New: measles in Alder, 4"), "{}", mail.subject);
    }
    let site = polio("");
    site.write("inbox/a.csv", cell(104, 'A', 1));
    assert_has(
        &only(site.deliver("b.csv", &counts(105..106, |_, _| 0))).subject,
        &["New: measles in Alder, 1 case"],
    );
}

#[test]
fn a_late_report_beyond_the_window_is_found_and_told_once() {
    let site = running("");
    let mail = only(site.deliver("late.csv", &cell(96, 'D', 40)));
    assert_has(&mail.text, &["New: measles in Damson", "2022-W45", "already ended"]);
    assert_quiet(site.deliver("later.csv", &cell(96, 'D', 41)));
    assert_quiet(next(&site, 105, &[]));
}

#[test]
fn a_fixed_rule_counts_an_old_case_when_it_is_reported() {
    for (number, label) in [(92, "2022-W41"), (3, "2021-W04")] {
        let site = polio("");
        let mail = only(site.deliver("late.csv", &cell(number, 'C', 1)));
        assert_has(
            &mail.text,
            &["New: measles in Cedar", &format!("dated {label}"), "first reported in 2023-W01"],
        );
        assert_quiet(site.deliver("105.csv", &counts(105..106, |_, _| 0)));
        site.import(&cell(50, 'H', 1));
        assert_quiet(site.pass());
    }
    let site = Site::new("rule = { cases = 3, periods = 2 }\nmin_cases = 10");
    site.import(&counts(0..104, |_, _| 0));
    assert_quiet(site.deliver("104.csv", &cell(104, 'A', 2)));
    assert_has(&only(site.deliver("late.csv", &cell(92, 'A', 1))).text, &["3 cases", "fixed rule"]);
}

#[test]
fn a_figure_that_was_far_off_is_corrected_and_growth_counts_from_there() {
    let site = running("");
    only(next(&site, 105, &[('A', 200)]));
    let correction = only(site.deliver("right.csv", &cell(105, 'A', 20)));
    assert_has(
        &correction.text,
        &["Corrected: measles in Alder, 20 cases", "The last message gave 200 cases"],
    );
    assert_has(&only(next(&site, 106, &[('A', 50)])).subject, &["Grown", "70 cases"]);
    assert_has(&only(next(&site, 107, &[('A', 100)])).subject, &["Grown", "170 cases"]);
}

#[test]
fn a_surge_within_a_long_episode_is_growth() {
    let site = running("");
    for number in 105..127 {
        next(&site, number, &[('A', 16)]);
    }
    let mail = only(next(&site, 127, &[('A', 90)]));
    assert!(mail.subject.starts_with("Grown: measles in Alder"), "{}", mail.subject);
    site.ok("undo 127.csv");
    assert_has(&only(site.pass()).subject, &["Corrected"]);
}

#[test]
fn episodes_that_grow_together_become_one() {
    let site = running("");
    let first = only(next(&site, 105, &[('A', 30)]));
    assert_has(&only(next(&site, 106, &[('A', 9), ('D', 30)])).text, &["New: measles in Damson"]);
    let mail = only(next(&site, 107, &[('A', 30), ('B', 30), ('C', 30), ('D', 30)]));
    assert_has(&mail.text, &["Merged: measles in", "Episodes 2 and 1 are now episode 1"]);
    assert_eq!(mail.follows, Some(first.id));
    assert_eq!(states(&site), ["open", "merged"]);
    let episodes = site.json("alerts");
    assert_eq!(
        (&episodes[0]["areas"], &episodes[1]["merged_into"]),
        (&serde_json::json!(["A", "B", "C", "D"]), &1.into())
    );
}

#[test]
fn confirming_each_episode_hides_no_spread() {
    let site = Site::on_map(&project_file("src/cli/demo/areas.geojson"), "");
    let mut heard = Vec::new();
    for (week, file) in measles_weeks() {
        heard
            .extend(site.deliver(&format!("{week}.csv"), &file).into_iter().map(|mail| (week.clone(), mail)));
        for episode in site.json("alerts --open").iter().filter(|episode| episode["review"].is_null()) {
            site.ok(&format!("confirm {}", episode["episode"]));
        }
    }
    let in_spring = heard.iter().filter(|(week, _)| ("2002-W01".."2002-W23").contains(&week.as_str()));
    let (alarms, endings): (Vec<_>, Vec<_>) = in_spring.partition(|(_, mail)| !mail.text.contains("Ended:"));
    assert!(alarms.iter().any(|(_, mail)| mail.csv.contains("Emsland")));
    assert!(heard.iter().all(|(_, mail)| !mail.subject.contains("stopped reporting")));
    assert!(endings.iter().all(|(_, mail)| !mail.text.contains("Ended: measles in Leer")), "{endings:?}");
}

#[test]
fn a_count_stands_while_any_file_that_gave_it_does() {
    let site = Site::new("");
    for (number, others) in [(1, 1), (2, 2), (3, 3)] {
        site.deliver(&format!("{number}.csv"), &format!("{HEADER}2024-W01,A,5\n2024-W01,B,{others}\n"));
    }
    site.ok("undo 3");
    site.ok("undo 1");
    assert_eq!(site.stored(), "2024-W01,A,5 2024-W01,B,2");
}

#[test]
fn what_two_files_removed_stays_gone_when_one_is_undone() {
    let site = Site::with_source("revisions = \"periods\"");
    for (number, row) in [(1, "A,50"), (2, "B,2"), (3, "B,3")] {
        site.deliver(&format!("{number}.csv"), &format!("{HEADER}2024-W01,{row}\n"));
    }
    site.ok("undo 2");
    assert_eq!(site.stored(), "2024-W01,B,3");
}

#[test]
fn an_undo_corrects_withdraws_or_raises() {
    let site = running("");
    only(next(&site, 105, &[('A', 20)]));
    assert_has(&only(next(&site, 106, &[('A', 60), ('B', 60)])).subject, &["Grown"]);
    site.ok("undo 106.csv");
    assert_has(&only(site.pass()).text, &["Corrected: measles in Alder, 20 cases", "No longer in Birch"]);

    let site = Site::new("any_case = true");
    only(site.deliver("only.csv", &cell(0, 'A', 1)));
    site.ok("undo only.csv");
    assert_has(&only(site.pass()).subject, &["Withdrawn: measles in Alder, 0 cases"]);

    let site = Site::new("any_case = true\n[sources.all]\nfiles = \"*\"\nretract = { status = \"deleted\" }");
    only(site.deliver("case.csv", "case_id,date,area,status\nk1,2024-03-05,A,\n"));
    assert_has(
        &only(site.deliver("gone.csv", "case_id,date,area,status\nk1,,,deleted\n")).subject,
        &["Withdrawn"],
    );
    site.ok("undo gone.csv");
    assert_has(&only(site.pass()).subject, &["New: measles in Alder, 1 case"]);
}

#[test]
fn history_starts_no_episode_after_an_undo_or_beside_a_late_report() {
    let site = running("");
    site.ok("undo 104.csv");
    site.import(&counts(104..156, |week, area| if (week, area) == (107, 'A') { 40 } else { 2 }));
    assert_quiet(site.pass());
    assert_quiet(site.deliver("late.csv", &cell(107, 'A', 41)));
    assert!(states(&site).is_empty());
}

#[test]
fn an_imported_correction_withdraws_an_episode() {
    let site = running("");
    only(next(&site, 105, &[('A', 30)]));
    site.import(&cell(105, 'A', 3));
    assert_has(&only(site.pass()).subject, &["Withdrawn"]);
    assert_eq!(states(&site), ["withdrawn"]);
}

#[test]
fn outbreaks_that_were_long_over_are_listed_as_past() {
    let site = running("");
    for number in 105..305 {
        let raised = [(130, 'A'), (200, 'H'), (304, 'D')].into_iter().filter(|(week, _)| *week == number);
        site.write(
            &format!("inbox/{number}.csv"),
            week_with(number, &Vec::from_iter(raised.map(|(_, area)| (area, 40)))),
        );
    }
    let mail = only(site.pass());
    assert!(mail.subject.starts_with("New: measles in Damson"), "{}", mail.subject);
    assert_has(&mail.text, &["Past: measles in Alder", "Past: measles in Hazel", "long over"]);
    assert_eq!(mail.text.matches("New:").count(), 1);
}

#[test]
fn an_episode_outlasts_a_new_code_for_its_area() {
    let site = running("");
    only(next(&site, 105, &[('Z', 30)]));
    site.write("areas.csv", AREAS.replace("Z,Zinnia", "Z2,Zinnia"));
    let recoded = |number, cases| week_with(number, &[('Z', cases)]).replace(",Z,", ",Z2,");
    let notice = only(site.deliver("106.csv", &recoded(106, 2)));
    assert_has(&notice.text, &["Area Z, which has measles, is no longer on the map", "[areas.aliases]"]);
    assert_eq!((states(&site), &site.json("alerts")[0]["areas"][0]), (vec!["open".into()], &"Z".into()));
    site.edit("[diseases", "[areas.aliases]\nZ = \"Z2\"\n[diseases");
    let mail = site.deliver("107.csv", &recoded(107, 50));
    assert_has(&subjects(&mail).join("\n"), &["Grown: measles in Zinnia, 82 cases", "has recovered"]);
}

#[test]
fn rows_that_waited_for_their_area_are_judged_once_it_is_known() {
    let site = running("");
    site.write("inbox/105.csv", week_with(105, &[]) + "2023-W02,Aldertown,40\n").fails("run --once");
    site.write("inbox/later.csv", counts(106..109, |_, _| 2)).pass();
    site.edit("[diseases", "[areas.aliases]\nAldertown = \"A\"\n[diseases");
    assert_has(&only(site.pass()).subject, &["New: measles in Alder"]);
}

#[test]
fn a_route_for_another_disease_does_not_lift_the_mask() {
    let server = Server::start();
    let route = "[[routes]]\nto = [\"duty@example.org\"]\ndiseases = [\"polio\"]\nmask_below = 0";
    let site = Site::new(&format!(
        "any_case = true\n[diseases.polio]\nperiod = \"week\"\nany_case = true\n{route}\n{}",
        server.settings()
    ));
    site.edit("inbox =", "mask_below = 5\ninbox =");
    site.write("inbox/measles/1.csv", cell(0, 'A', 2)).write("inbox/polio/1.csv", cell(0, 'A', 3)).pass();
    assert_has(
        &subjects(&server.mail_for("duty")).join("\n"),
        &["measles in Alder, <5 cases", "polio in Alder, 3 cases"],
    );
}

#[test]
fn daily_exports_of_the_same_cases_are_stored_once() {
    let site = Site::new("");
    let export = |cases: usize| {
        let rows = (0..cases).map(|case| format!("k{case},2024-03-{:02},A\n", 1 + case % 28));
        "case_id,date,area\n".to_string() + &rows.collect::<String>()
    };
    for day in 0..10 {
        site.write(&format!("{day}.csv"), export(500 + day)).ok(&format!("import {day}.csv"));
    }
    let stored: i64 = site.database().query_row("SELECT count(*) FROM cases", [], |row| row.get(0)).unwrap();
    assert_eq!((stored, total(&site.ok("export")), total(&site.ok("export --as-of 4"))), (509, 509, 503));
}

#[test]
fn an_outbreak_in_most_of_the_map_keeps_its_expected_count_and_its_areas() {
    let site = running("");
    let raised = |areas: &str| areas.chars().map(|area| (area, 30)).collect::<Vec<_>>();
    next(&site, 105, &raised("AD"));
    next(&site, 106, &raised("ADEH"));
    next(&site, 107, &raised("ADEHB"));
    next(&site, 108, &raised("ADEHBC"));
    let [episode] = &site.json("alerts --open")[..] else { panic!("{}", site.ok("alerts")) };
    assert_eq!(episode["areas"].as_array().unwrap().len(), 6, "{episode}");
    // Six areas, four weeks and two cases each.
    assert!((40.0..60.0).contains(&episode["expected"].as_f64().unwrap()), "{episode}");
}

#[test]
fn a_past_outbreak_that_was_a_typing_error_is_corrected_and_withdrawn() {
    let site = running("");
    assert_has(&only(site.deliver("typo.csv", &cell(84, 'A', 400))).subject, &["Past", "400 cases"]);
    assert_has(&only(site.deliver("fewer.csv", &cell(84, 'A', 40))).subject, &["Corrected", "40 cases"]);
    assert_has(&only(site.deliver("right.csv", &cell(84, 'A', 2))).subject, &["Withdrawn"]);
    assert_quiet(next(&site, 105, &[]));
}

#[test]
fn a_withdrawn_episode_returns_when_its_file_is_imported_again() {
    let site = running("");
    only(next(&site, 105, &[('A', 40)]));
    site.ok("undo 105.csv");
    assert_has(&only(site.pass()).subject, &["Withdrawn"]);
    site.ok("import inbox/105.csv");
    assert_has(&only(site.pass()).text, &["Grown: measles in Alder, 40 cases", "loaded again"]);
    assert_eq!(states(&site), ["open"]);
    assert_quiet(site.pass());
}

#[test]
fn an_import_that_overtakes_a_waiting_file_does_not_silence_it() {
    let site = running("");
    site.write("inbox/105.csv", week_with(105, &[('A', 40)]));
    site.import(&counts(90..106, |number, area| if (number, area) == (105, 'A') { 40 } else { 2 }));
    assert_has(&only(site.pass()).subject, &["New: measles in Alder, 40 cases"]);
}

const LIST: &str = "case_id,date,area,status\n";

/// Every case is reported, and one of 2022-W52 in Alder has been imported.
fn listed_polio() -> Site {
    let site =
        Site::new("any_case = true\n[sources.list]\nfiles = \"*.csv\"\nretract = { status = \"gone\" }");
    site.import(&format!("{LIST}h1,2021-01-05,H,\nh2,2022-12-27,A,\nh3,2023-01-03,Z,\n"));
    site
}

#[test]
fn a_case_that_comes_as_an_imported_one_goes_is_told() {
    let site = listed_polio();
    assert_quiet(site.deliver("redated.csv", &format!("{LIST}h2,2022-12-28,A,\n")));
    let mail = site.deliver("swap.csv", &format!("{LIST}h2,2022-12-28,A,gone\nk1,2022-12-29,A,\n"));
    assert_has(&only(mail).subject, &["New: measles in Alder, 1 case"]);
    assert_quiet(site.pass());
}

#[test]
fn a_late_case_elsewhere_does_not_make_news_of_an_imported_one() {
    let site = listed_polio();
    only(site.deliver("a.csv", &format!("{LIST}k1,2023-01-17,A,\n")));
    let mail = only(site.deliver("b.csv", &format!("{LIST}k2,2022-12-28,D,\n")));
    assert!(mail.text.contains("New: measles in Damson") && !mail.text.contains("Grown"), "{}", mail.text);
}
