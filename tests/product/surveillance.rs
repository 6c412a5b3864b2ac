//! Real outbreaks and real quiet years, with default settings.

use std::fs;
use std::path::Path;

use crate::support::*;

fn loaded(areas: &Path, cases: &Path) -> Site {
    let site = Site::on_map(areas, "");
    site.import(&fs::read_to_string(cases).unwrap());
    site
}

fn episodes_a_year(site: &Site) -> f64 {
    let table = site.ok("backtest");
    let row = table.lines().find(|line| line.contains("(set)")).unwrap();
    row.split_whitespace().nth_back(1).unwrap().parse().unwrap()
}

#[test]
fn newport_signals_by_its_second_week_after_four_calm_years() {
    let site =
        loaded(&project_file("tests/data/newport/areas.csv"), &project_file("tests/data/newport/cases.csv"));
    let signals = site.json("backtest --from 2007-W44 --to 2011-W45");
    let mut weeks: Vec<&str> = signals.iter().map(|signal| signal["period"].as_str().unwrap()).collect();
    weeks.dedup();
    let before = weeks.partition_point(|week| *week < "2011-W44");
    assert!(before <= 12 && before < weeks.len(), "{weeks:?}");
}

#[test]
#[ignore = "needs the shared data"]
fn influenza_opens_few_episodes() {
    let episodes =
        episodes_a_year(&loaded(&shared_file("influenza/areas.csv"), &shared_file("influenza/cases.csv")));
    assert!(episodes <= 6.0, "{episodes}");
}

#[test]
#[ignore = "needs the shared data"]
fn meningococcal_disease_opens_few_episodes() {
    let site = loaded(&shared_file("germany/areas.csv"), &shared_file("meningococcal/cases.csv"));
    assert_eq!(total(&site.ok("export")), 636);
    assert!(episodes_a_year(&site) <= 6.0);
}
