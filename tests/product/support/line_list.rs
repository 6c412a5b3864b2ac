//! Line lists with types, ages and kept columns.

use chrono::{Days, NaiveDate};

pub const GROUPS: &str = "groups = [\"type\", \"age\", \"sex\"]\n";
pub const HEADING: &str = "case_id,date,area,type,age,sex,school\n";

/// The Wednesday of a week, as `week` numbers them.
pub fn day(week: u64) -> NaiveDate {
    NaiveDate::from_ymd_opt(2021, 1, 6).unwrap() + Days::new(7 * week)
}

/// Four cases a week in each area. Most are of types T1 and T2, and a few of T3 and T4.
pub fn usual(weeks: std::ops::Range<u64>) -> String {
    let mut lines = String::new();
    for (week, area) in weeks.flat_map(|week| ('A'..='H').chain(['Z']).map(move |area| (week, area))) {
        for number in 0..4 {
            let turn = 37 * week + 11 * u64::from(area) + number;
            let kind = match turn % 41 {
                0 => 3,
                20 => 4,
                other => 1 + other % 2,
            };
            let (age, sex) = (turn * 29 % 83, ["female", "male"][(turn / 2 % 2) as usize]);
            lines += &format!("u{week}{area}{number},{},{area},T{kind},{age},{sex},none\n", day(week));
        }
    }
    lines
}

/// Cases of one type in one area, all but every fourth of them schoolchildren.
pub fn cluster(week: u64, area: char, kind: &str, numbers: std::ops::Range<u64>) -> String {
    let case = |number: u64| {
        let (age, sex) = (
            if number % 4 == 3 { 30 + number % 40 } else { 6 + number % 8 },
            ["female", "male"][(number % 2) as usize],
        );
        format!(
            "CASE-{area}{number},{},{area},{kind},{age},{sex},Hill School\n",
            day(week) + Days::new(number % 3)
        )
    };
    numbers.map(case).collect()
}

pub fn file(parts: &[&str]) -> String {
    HEADING.to_string() + &parts.concat()
}
