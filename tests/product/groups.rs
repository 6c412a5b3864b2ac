//! Outbreaks of one type or age, from the files' columns to the message.

use serde_json::json;

use crate::support::line_list::{GROUPS, cluster, day, file, usual};
use crate::support::mail::{assert_quiet, only};
use crate::support::*;

fn typed(more: &str) -> Site {
    let site = Site::new(&format!("{GROUPS}{more}"));
    site.import(&file(&[&usual(0..104)]));
    site
}

fn types(site: &Site) -> Vec<serde_json::Value> {
    site.json("alerts").iter().map(|episode| episode["group"]["type"].clone()).collect()
}

#[test]
fn a_type_that_the_total_hides_is_found_however_it_is_spelt() {
    let week = file(&[&usual(104..105), &cluster(104, 'A', "T3", 0..3), &cluster(104, 'A', " t-3", 3..7)]);
    let site = typed("");
    let mail = only(site.deliver("104.csv", &week));
    assert_has(&mail.subject, &["New: measles (type T3", "in Alder"]);
    assert_eq!(types(&site), [json!(["T3"])]);
    assert_has(&site.ok("explain --area A"), &["Alder signals in 2023-W01", "type T3"]);
    assert_eq!(site.json("backtest --from 2023-W01")[0]["group"]["type"], json!(["T3"]));
    let plain = Site::new("");
    plain.import(&file(&[&usual(0..104)]));
    assert_quiet(plain.deliver("104.csv", &week));
}

#[test]
fn two_types_in_one_town_are_two_episodes_and_each_stays_one() {
    let site = typed("");
    for (week, first) in [(104, 0), (105, 20)] {
        let both = [
            cluster(week, 'A', "T3", first..first + 8),
            cluster(week, 'A', "New type", first + 8..first + 16),
        ];
        site.deliver(&format!("{week}.csv"), &file(&[&usual(week..week + 1), &both.concat()]));
        let mut found = types(&site);
        found.sort_by_key(ToString::to_string);
        assert_eq!(found, [json!(["New type"]), json!(["T3"])]);
    }
}

#[test]
fn typing_that_comes_weeks_late_raises_the_alert_and_unknown_is_no_type() {
    let site = typed("");
    let adults = |kind| {
        cluster(104, 'A', kind, 0..28)
            .lines()
            .skip(3)
            .step_by(4)
            .map(|line| format!("{line}\n"))
            .collect::<String>()
    };
    assert_quiet(site.deliver("104.csv", &file(&[&usual(104..105), &adults("unknown")])));
    assert_quiet(site.deliver("105.csv", &file(&[&usual(105..107)])));
    assert_has(&only(site.deliver("typed.csv", &file(&[&adults("T4")]))).subject, &["(type T4", "Alder"]);
    assert_eq!(total(&site.ok("export")), 107 * 36 + 7);
}

#[test]
fn importing_the_same_history_fills_in_groups_and_changes_no_count() {
    let without_ids = |text: String| {
        text.lines().map(|line| format!("{}\n", line.split_once(',').unwrap().1)).collect::<String>()
    };
    for (source, has_ids) in
        [("", true), ("", false), ("revisions = \"add\"", false), ("revisions = \"periods\"", false)]
    {
        let list = |parts: &[&str]| if has_ids { file(parts) } else { without_ids(file(parts)) };
        let site = Site::with_source(source);
        site.import(&list(&[&usual(0..104)]));
        if has_ids {
            site.write("moved.csv", file(&[&format!("u50A0,{},B,T1,30,male,none\n", day(50))]))
                .ok("import moved.csv");
        }
        let before = site.stored();
        site.edit("\"week\"\n", &format!("\"week\"\n{GROUPS}"));
        assert_has(&site.ok("import history.csv"), &["fills in the groups"]);
        assert_has(&site.ok("import history.csv"), &["nothing changes"]);
        assert_eq!(site.stored(), before, "{source}");
        let mail = only(site.deliver("104.csv", &list(&[&usual(104..105), &cluster(104, 'A', "T3", 0..7)])));
        assert_has(&mail.text, &["(type T3", "(usually"]);
    }
}

#[test]
fn groups_never_change_what_a_correction_does() {
    for groups in ["", "groups = [\"age\"]"] {
        let site = Site::new(groups);
        site.import(
            "period,area,age,cases\n2024-W01,A,0-4,1\n2024-W01,A,5-9,2\n2024-W01,B,0-4,\n2024-W01,B,5-9,4\n",
        );
        site.import("period,area,age,cases\n2024-W01,A,5-9,3\n");
        assert_eq!(site.stored(), "2024-W01,A,3 2024-W01,B,4", "{groups}");
    }
}

#[test]
fn ages_come_as_years_months_or_birth_dates_and_a_birth_date_is_not_stored() {
    for (heading, value, age) in
        [("age", "7", "7"), ("Age (months)", "18", "18 months"), ("date_of_birth", "2016-03-07", "7")]
    {
        let site = Site::new("any_case = true\ngroups = [\"age\"]");
        site.deliver("new.csv", &format!("date,area,{heading}\n2024-03-06,A,{value}\n"));
        assert_has(&site.ok("cases --episode 1"), &[&format!("2024-03-06,A,Alder,1,{age},new.csv,2")]);
    }
}

#[test]
fn a_column_like_an_id_is_refused_and_a_missing_one_is_named() {
    let site = Site::new("groups = [\"sample\"]");
    let rows: String = (0..60).map(|number| format!("2024-03-06,A,S{number}\n")).collect();
    site.write("new.csv", format!("date,area,sample\n{rows}"));
    assert_has(
        &site.fails("import new.csv"),
        &["\"sample\" has 60 different values", "take it out of `groups`"],
    );
    assert_has(
        &site.write("new.csv", "date,area\n2024-03-06,A\n").run("import new.csv").err,
        &["it has no column \"sample\""],
    );
}

#[test]
fn init_proposes_the_groups_of_a_sample() {
    let site = Site::empty();
    site.write("areas.csv", AREAS)
        .write("lab.csv", file(&[&usual(0..10)]))
        .ok("init --areas areas.csv --cases lab.csv");
    assert_has(&site.read("outbreakd.toml"), &[GROUPS.trim_end()]);
}

#[test]
fn an_outbreak_whose_types_are_undone_goes_on_under_another_name() {
    let site = Site::new("groups = [\"type\"]");
    site.import(&file(&[&usual(0..104)]));
    only(site.deliver("104.csv", &file(&[&usual(104..105), &cluster(104, 'A', "", 0..30)])));
    site.deliver("typed.csv", &file(&[&cluster(104, 'A', "T9", 0..30)]));
    assert_eq!(types(&site), [json!(["T9"])]);
    site.deliver("105.csv", &file(&[&usual(105..106)]));
    site.ok("undo typed.csv");
    assert_has(&only(site.pass()).subject, &["Corrected: measles in Alder, 34 cases"]);
}

#[test]
fn the_operator_hears_when_a_feed_loses_a_group() {
    let site = typed("");
    site.write("inbox/104.csv", file(&[&usual(104..105)]).replace(",type,", ",serovar,")).run("run --once");
    assert_has(&only(site.take_mail()).text, &["It has no column \"type\""]);
}

#[test]
fn a_laboratorys_file_of_types_keeps_the_ages_however_often_it_comes() {
    let site = typed("");
    let toddlers = |columns: &str| -> String {
        (0..12).map(|number| format!("K{number},{},A,{columns}\n", day(104))).collect()
    };
    only(site.deliver("104.csv", &file(&[&usual(104..105), &toddlers("unknown,2,male,none")])));
    for name in ["types.csv", "again.csv"] {
        site.deliver(name, &format!("case_id,date,area,type\n{}", toddlers("T1")));
        let episode = &site.json("alerts")[0];
        assert_eq!(episode["state"], "open", "{episode}");
        let cases = site.ok("cases --episode 1");
        assert!(
            cases.lines().filter(|line| line.contains("T1") && line.contains("male")).count() >= 12,
            "{cases}"
        );
    }
}
