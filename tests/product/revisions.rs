//! What a later file does to what is stored.

use crate::support::mail::{assert_quiet, only};
use crate::support::*;

/// Imports each text in turn, and returns all that was said.
fn import_all(site: &Site, header: &str, files: &[&str]) -> String {
    let import = |(number, rows): (usize, &&str)| {
        site.write(&format!("{number}.csv"), format!("{header}\n{}\n", rows.replace(' ', "\n")));
        let outcome = site.run(&format!("import {number}.csv"));
        outcome.out + &outcome.err
    };
    files.iter().enumerate().map(import).collect()
}

#[test]
fn a_release_with_its_own_report_date_replaces_the_last() {
    let files = ["2024-W01,A,10,2024-01-08", "2024-W01,A,12,2024-01-15"];
    for (settings, stored) in [("", "2024-W01,A,12"), ("revisions = \"add\"", "2024-W01,A,22")] {
        let site = Site::with_source(settings);
        import_all(&site, "week,area,cases,report_date", &files);
        assert_eq!(site.stored(), stored);
    }
}

#[test]
fn a_case_that_is_discarded_or_reclassified_leaves_its_count() {
    let site = Site::with_source("only = { status = \"sure\" }\n[diseases.rubella]\nperiod = \"week\"");
    let first = "001,2024-03-05,A,measles,sure 002,2024-03-05,B,measles,sure 003,2024-03-05,C,measles,sure";
    let second = "1,2024-03-05,A,measles,discarded 2,2024-03-05,B,rubella,sure 3,2024-03-05,C,measles,sure";
    import_all(&site, "case_id,date,area,disease,status", &[first, second]);
    let stored = ["measles", "rubella"].map(|disease| rows(&site.ok(&format!("export -d {disease}"))));
    assert_eq!(stored, ["2024-W10,C,1", "2024-W10,B,1"]);
}

#[test]
fn row_numbers_do_not_replace_cases() {
    let site = Site::new("");
    let said = import_all(
        &site,
        "id,date,area",
        &["1,2024-03-05,A 2,2024-03-05,A", "1,2024-03-12,B 2,2024-03-12,B"],
    );
    assert_has(&said, &["held 1.csv", "row numbers"]);
    assert_eq!(site.stored(), "2024-W10,A,2");
}

#[test]
fn a_new_source_takes_over_its_files_and_warns_of_others() {
    let site = Site::new("");
    site.import(&format!("{HEADER}2024-W01,A,5\n"));
    site.edit("\"week\"", "\"week\"\n[sources.all]\nfiles = \"h*.csv\"");
    assert_has(&site.ok("import history.csv"), &["a copy"]);
    site.import(&format!("{HEADER}2024-W01,A,6\n"));
    assert_eq!(site.stored(), "2024-W01,A,6");
    assert_has(
        &import_all(&site, "period,area,cases", &["2024-W01,A,1"]),
        &["added to those of", "history.csv"],
    );
}

#[test]
fn a_file_that_returns_to_its_old_content_is_a_correction() {
    let site = Site::new("");
    for cases in [40, 2, 40] {
        site.deliver("week.csv", &format!("{HEADER}2024-W01,A,{cases}\n"));
        assert_eq!(site.stored(), format!("2024-W01,A,{cases}"));
    }
}

#[test]
fn what_a_later_file_erases_is_reported() {
    let totals = ["2024-W51,A,100 2024-W52,A,120", "2025-W01,A,8"];
    assert_has(
        &import_all(&Site::with_source("cumulative = true"), "period,area,cases", &totals),
        &["resets_yearly"],
    );
    let months = ["2024-01-30,A", "2024-02-01,A 2024-02-20,A"];
    assert_has(
        &import_all(&Site::with_source("revisions = \"periods\""), "date,area", &months),
        &["within a period"],
    );
}

#[test]
fn later_files_revise_as_their_source_says() {
    for (revisions, stored) in [
        ("cells", "2024-W01,A,5 2024-W01,B,2"),
        ("periods", "2024-W01,A,5"),
        ("add", "2024-W01,A,6 2024-W01,B,2"),
    ] {
        let site = Site::with_source(&format!("revisions = {revisions:?}"));
        site.write("1.csv", format!("{HEADER}2024-W01,A,1\n2024-W01,B,2\n"));
        site.write("2.csv", format!("{HEADER}2024-W01,A,5\n")).ok("import 1.csv 2.csv");
        assert_eq!(site.stored(), stored);
    }
}

#[test]
fn sources_add_up_and_say_what_absence_and_names_mean() {
    let site = Site::new(
        "[sources.lab]\nfiles = \"lab*\"\nperiod_from_name = true\ndiseases = { B05 = \"measles\" }\n\
         skip = { status = \"suspected\" }\nabsent = \"missing\"",
    );
    site.write("lab_2024-W03.csv", "disease,area,status,cases\nB05,A,sure,2\nB05,A,suspected,9\n");
    site.ok("import lab_2024-W03.csv");
    assert_has(&site.stored(), &["2024-W03,A,2 2024-W03,B, "]);
    site.import(&format!("{HEADER}2024-W03,A,1\n"));
    assert_eq!(site.stored(), "2024-W03,A,3");
}

#[test]
fn a_line_list_is_updated_by_id_and_keeps_nothing_personal() {
    let site = Site::with_source("retract = { status = \"deleted\" }");
    let header = "case_id,date,area,patient,status\n";
    site.write("1.csv", format!("{header}CASE-1,2024-03-05,A,PRIVATE,\nCASE-2,2024-03-05,A,PRIVATE,\n"));
    site.write(
        "2.csv",
        format!("{header}CASE-1,2024-03-12,B,PRIVATE,\nCASE-2,,,,deleted\nCASE-3,soon,A,PRIVATE,\n"),
    );
    let said = site.fails("import 1.csv 2.csv");
    assert_eq!(site.stored(), "2024-W11,B,1");
    let kept = said + &String::from_utf8_lossy(&std::fs::read(site.path("state.db")).unwrap());
    assert!(!kept.contains("PRIVATE") && !kept.contains("CASE-"));
}

#[test]
fn a_line_list_without_ids_may_not_overlap() {
    let site = Site::new("");
    site.import("date,area\n2024-03-05,A\n2024-03-05,A\n");
    assert_has(&site.write("2.csv", "date,area\n2024-03-06,B\n").fails("import 2.csv"), &["revisions"]);
    assert_eq!(site.stored(), "2024-W10,A,2");
}

#[test]
fn a_corrected_typing_error_hides_no_later_outbreak() {
    for typo in [15, 30, 200, 2026] {
        let site = Site::with_history("");
        site.deliver("104.csv", &week_with(104, &[('A', typo)]));
        site.deliver("105.csv", &counts(104..106, |_, _| 2));
        (106..114).for_each(|week| drop(site.deliver(&format!("{week}.csv"), &week_with(week, &[]))));
        let mail = site.deliver("114.csv", &week_with(114, &[('H', 15)]));
        assert_has(&only(mail).subject, &["New: measles in Hazel, 15 cases, 2."]);
    }
}

#[test]
fn one_late_correction_in_the_first_weeks_is_no_reporting_delay() {
    for corrected in [60, 250] {
        let site = Site::with_history("");
        site.deliver("104.csv", &week_with(104, &[('A', 25)]));
        (105..109).for_each(|week| drop(site.deliver(&format!("{week}.csv"), &week_with(week, &[]))));
        let mail = site.deliver("fix.csv", &week_with(104, &[('A', corrected)]));
        assert!(mail.iter().all(|mail| !mail.subject.starts_with("New")), "{}", mail[0].subject);
        assert_eq!(site.json("alerts").len(), 1);
    }
}

#[test]
fn an_office_that_catches_up_raises_no_alert() {
    let office = |weeks, is_north: bool| {
        let cases = line_list::usual(weeks);
        let is_own =
            |line: &&str| ["A", "B", "C", "D"].contains(&line.split(',').nth(2).unwrap()) == is_north;
        line_list::file(&[&cases.lines().filter(is_own).map(|line| format!("{line}\n")).collect::<String>()])
    };
    let site = Site::new("silent_after = 0\n[sources.offices]\nfiles = \"*.csv\"\nabsent = \"missing\"");
    site.import(&line_list::file(&[&line_list::usual(0..104)]));
    for week in 104..109 {
        assert_quiet(site.deliver(&format!("north{week}.csv"), &office(week..week + 1, true)));
    }
    assert_quiet(site.deliver("south.csv", &office(104..109, false)));
    assert_eq!(total(&site.ok("export")), 109 * 36);
}

#[test]
fn a_new_case_is_told_where_an_imported_one_was_taken_back() {
    let site = Site::new("any_case = true");
    let cell = |cases| format!("{HEADER}2023-W01,A,{cases}\n");
    site.import(&cell(1));
    assert_quiet(site.deliver("taken_back.csv", &cell(0)));
    let mail = site.deliver("another.csv", &(cell(1) + "2023-W01,B,0\n"));
    assert_has(&only(mail).subject, &["New: measles in Alder"]);
}

#[test]
fn offices_that_delete_each_others_cases_are_told_so() {
    let site = Site::with_source("revisions = \"periods\"\nabsent = \"missing\"");
    site.deliver("north.csv", &format!("{HEADER}2023-W01,A,3\n2023-W01,B,4\n"));
    let mail = site.deliver("south.csv", &format!("{HEADER}2023-W01,E,3\n2023-W01,F,2\n"));
    assert_has(&only(mail).text, &["no rows for A, B", "a source of its own"]);
}

#[test]
fn importing_a_file_that_waits_in_the_inbox_warns_and_the_remedy_works() {
    let site = Site::with_outbreak("");
    assert_has(&site.run("import inbox/new.csv").err, &["raises no alert"]);
    site.ok("undo inbox/new.csv");
    std::fs::rename(site.path("inbox/new.csv"), site.path("inbox/again.csv")).unwrap();
    assert_has(&only(site.pass()).subject, &["New: measles in Alder"]);
}

#[test]
fn undoing_a_file_that_grew_says_that_its_earlier_version_counts() {
    let site = Site::new("");
    site.deliver("week.csv", &counts(0..1, |_, _| 1));
    site.deliver("week.csv", &counts(0..2, |_, _| 1));
    assert_has(&site.ok("undo week.csv"), &["File 2", "File 1, an earlier version of it, still counts"]);
    assert_eq!(total(&site.ok("export")), 9);
}
