//! Case files as people and agencies write them.

use std::io::Write;

use crate::support::*;

#[track_caller]
fn read(site: &Site, bytes: impl AsRef<[u8]>) -> String {
    rows(&site.write("in.csv", bytes).ok("check in.csv"))
}

fn check(site: &Site, rows: &str) -> Outcome {
    site.write("in.csv", format!("area,period,cases\n{}\n", rows.replace(' ', "\n"))).run("check in.csv")
}

#[test]
fn week_53_exists_only_in_long_years() {
    let site = Site::new("");
    let outcome = check(&site, "A,2020-W52,2 A,2021-W01,3 A,2024-12-30,4 A,2024-W53,1");
    assert_eq!(rows(&outcome.out), "2020-W52,A,2 2021-W01,A,3 2025-W01,A,4");
    assert!(!outcome.is_ok);
    assert_has(&outcome.err, &["in.csv", "line 5", "2024-W53", "2024 has no such week"]);
    site.run("import in.csv");
    assert_has(&site.ok("export --zeros"), &["2020-W53,A,0"]);
}

#[test]
fn days_roll_up_into_every_calendar() {
    for (period, stored) in [
        ("week", "2025-W52,A,1 2026-W01,A,6"),
        ("mmwr-week", "2025-W53,A,3 2026-W01,A,4"),
        ("day", "2025-12-28,A,1 2026-01-03,A,2 2026-01-04,A,4"),
        ("month", "2025-12,A,1 2026-01,A,6"),
        ("quarter", "2025-Q4,A,1 2026-Q1,A,6"),
        ("year", "2025,A,1 2026,A,6"),
    ] {
        let site = Site::new("");
        site.edit("\"week\"", &format!("{period:?}"));
        assert_eq!(rows(&check(&site, "A,2025-12-28,1 A,2026-01-03,2 A,2026-01-04,4").out), stored);
    }
}

#[test]
fn week_spellings_are_one_week() {
    let site = Site::new("");
    assert_eq!(rows(&check(&site, "A,2024-W08,1 A,2024W8,2 A,2024-KW08,4 A,202408,8").out), "2024-W08,A,15");
    assert_eq!(read(&site, "area,year,week,cases\nA,2024,8,5"), "2024-W08,A,5");
}

#[test]
fn lost_zeros_are_found_unless_two_codes_match() {
    let site = Site::with_areas("area\n01001\n002\n02\n", "");
    let outcome = check(&site, "01001,2024-W01,1 1001,2024-W01,2 1001.0,2024-W01,4 2,2024-W01,8");
    assert_eq!(rows(&outcome.out), "2024-W01,01001,7");
    assert_has(&outcome.err, &["line 5", "matches several areas"]);
}

#[test]
fn na_is_an_area_in_one_column_and_missing_in_another() {
    let site = Site::with_areas("area\nNA\nRM\n", "");
    for missing in ["NA", "N/A", "n/a", "null", "NaN", "#N/A", ""] {
        let outcome = check(&site, &format!("NA,2024-W01,7 RM,2024-W01,{missing}"));
        assert_eq!((outcome.is_ok, &*rows(&outcome.out)), (true, "2024-W01,NA,7 2024-W01,RM,"), "{missing}");
    }
}

#[test]
fn a_falling_total_is_a_correction() {
    let outcome = check(
        &Site::with_source("cumulative = true"),
        "A,2024-W01,0 A,2024-W02,10 A,2024-W03,15 A,2024-W04,13",
    );
    assert_eq!(total(&outcome.out), 13);
    assert!(!outcome.out.contains(",-"));
    assert_has(&outcome.err, &["from 15 to 13", "correction"]);
}

#[test]
fn a_name_is_one_area_in_any_encoding() {
    let site = Site::with_areas("area,name\nK,Köln\n", "");
    let text = |name: &str| format!("area,period,cases\n{name},2024-W01,3\n");
    let utf16 = |order: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{}", text("Köln")).encode_utf16().flat_map(order).collect()
    };
    let files: [Vec<u8>; 7] = [
        format!("\u{feff}{}", text("Köln")).into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        encoding_rs::WINDOWS_1252.encode(&text("Köln")).0.into(),
        text("Ko\u{308}ln").into(),
        text("KÖLN").into(),
        text(" Köln\u{a0}").into(),
    ];
    files.iter().for_each(|bytes| assert_eq!(read(&site, bytes), "2024-W01,K,3"));
}

#[test]
fn date_order_is_set_or_proved_or_asked_for() {
    let daily =
        |settings: &str, rows: &str| check(Site::with_source(settings).edit("\"week\"", "\"day\""), rows);
    let outcome = daily("date_order = \"day-first\"", "A,45356,1 A,05/03/2024,2 A,31/11/2024,4");
    assert_eq!(rows(&outcome.out), "2024-03-05,A,3");
    assert_has(&outcome.err, &["line 4", "31/11/2024"]);
    assert_eq!(rows(&daily("", "A,05/03/2024,2 A,13/03/2024,1").out), "2024-03-05,A,2 2024-03-13,A,1");
    assert_has(&daily("", "A,05/03/2024,2").err, &["refused", "date_order"]);
}

#[test]
fn moments_fall_in_the_sources_time_zone() {
    let site = Site::with_source("timezone = \"Europe/Berlin\"");
    site.write("in.csv", "area,period,cases\nA,2024-03-03T23:00:00Z,1\n");
    for zone in ["UTC", "America/Los_Angeles"] {
        assert_eq!(rows(&outcome(site.command("check in.csv").env("TZ", zone)).out), "2024-W10,A,1");
    }
}

#[test]
fn a_suppressed_count_is_missing_until_it_is_given_a_value() {
    let outcome = check(&Site::with_source(""), "A,2024-W01,<5");
    assert_eq!(rows(&outcome.out), "2024-W01,A,");
    assert_has(&outcome.err, &["warning", "suppressed"]);
    assert_eq!(rows(&check(&Site::with_source("suppressed = 2"), "A,2024-W01,<5").out), "2024-W01,A,2");
}

#[test]
fn a_slow_upload_ends_whole_with_or_without_file_events() {
    for events in [true, false] {
        let site = Site::new("");
        let _daemon = site.edit("[watch]", &format!("[watch]\nevents = {events}\nscan = \"100 ms\"")).start();
        let mut file = std::fs::File::create(site.path("inbox/slow.csv")).unwrap();
        for (piece, stored) in
            [("area,period,cases\nA,2024-W10,1", "2024-W10,A,1"), ("25\n", "2024-W10,A,125")]
        {
            file.write_all(piece.as_bytes()).unwrap();
            wait_until(stored, || site.stored() == stored);
        }
    }
}

#[test]
fn resaved_tables_and_workbooks_give_the_same_counts() {
    let (site, clean) = (Site::new(""), "2024-W10,A,3 2024-W10,B,1200 2024-W11,A,4");
    let plain = "period,area,cases\n2024-W10,A,3\n2024-W10,B,1200\n2024-W11,A,4\n";
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packed.write_all(plain.as_bytes()).unwrap();
    assert_eq!(read(&site, packed.finish().unwrap()), clean);
    for text in [
        plain.replace('\n', "\r"),
        plain.replace('\n', "\r\n").replace(',', "\t"),
        format!("sep=;\n{}", plain.replace(',', ";")),
        format!("Measles, by district\n\n{}\n,,\nTotal,,1207\nSource: our office\n", plain.to_uppercase()),
        plain.replace("1200", "\"1,200\""),
        plain.replace(',', ";").replace("1200", "1.200,0").replace(";3", ";3,0"),
        "District,2024-W10,2024-W11,Total\nAlder,3,4,7\nBirch,1200,0,1200\n".into(),
        "Week,A,B\n2024-W10,3,1200\n2024-W11,4,0\n".into(),
    ] {
        assert_eq!(read(&site, &text), clean, "{text}");
    }
    for kind in ["xlsx", "xls", "ods"] {
        let bytes = std::fs::read(project_file(&format!("tests/data/workbooks/cases.{kind}"))).unwrap();
        assert_eq!(rows(&site.write(kind, &bytes).ok(&format!("check {kind}"))), clean);
        assert_has(
            &site.write(kind, &bytes[..bytes.len() / 2]).fails(&format!("check {kind}")),
            &["cut short"],
        );
    }
}

#[test]
fn an_unclear_file_is_refused_with_the_setting_that_settles_it() {
    let site = Site::new("");
    for (text, remedy) in [
        ("period,area,cases\n2024-W01,A,-\n", "dash = 0"),
        ("period,area,tally\n2024-W01,A,3\n", "columns.cases"),
        ("period,area,age,cases\n2024-W01,A,young,1\n2024-W01,A,Total,1\n", "only = "),
        ("area,cases\nA,3\n", "period_from_name"),
        ("period,area,cases\n2024-03,A,3\n", "finer data"),
        ("period,area,cases\n2024-W01,A,x\n2024-W01,B,y\n2024-W01,C,z\n2024-W01,D,1\n", "3 of its 4 rows"),
        ("week,area,isolates\n2024-W01,A,12\n2024-W01,B,*\n", "columns.cases"),
        ("Number,date,area,age\n1,2024-03-05,A,40\n2,2024-03-05,A,7\n9,2024-03-06,A,3\n", "line_list = true"),
        ("week,area,measure,value\n2024-W01,A,cases,10\n2024-W01,A,deaths,2\n", "only = "),
        ("date,area,cases\n24-03-05,A,1\n24-03-19,A,1\n", "date_order"),
        ("", "empty"),
    ] {
        assert_has(&site.write("in.csv", text).fails("import in.csv"), &["refused in.csv", remedy]);
    }
    assert_eq!(site.stored(), "");
}

#[test]
fn a_line_beyond_the_limit_is_refused() {
    let text = format!("{HEADER}2024-W01,{},1\n", "A".repeat(5 << 20));
    assert_has(&Site::new("").write("in.csv", text).fails("check in.csv"), &["line 2", "limit"]);
}

#[test]
fn the_future_is_set_aside_and_repeated_rows_draw_a_warning() {
    let outcome = check(&Site::new(""), "A,2024-W01,1 A,2024-W01,1 A,2190-W01,5");
    assert_eq!(rows(&outcome.out), "2024-W01,A,2");
    assert_has(&outcome.err, &["in the future", "repeat"]);
}

#[test]
fn a_date_in_three_columns_is_a_date() {
    let site = Site::new("");
    assert_eq!(
        read(&site, "year,month,day,area,cases\n2024,3,5,A,1\n2024,4,20,A,4"),
        "2024-W10,A,1 2024-W16,A,4"
    );
    assert_eq!(read(&site, "Year,Week,Day,area,cases\n2024,10,3,A,1"), "2024-W10,A,1");
}

#[test]
fn a_row_that_looks_like_a_note_is_not_lost() {
    let site = Site::new("");
    assert_eq!(read(&site, "Nr,date,area\n#1,2024-03-05,A\n# checked\n"), "2024-W10,A,1");
    for text in
        ["period,area,cases\n2024-W01,A,1\n2024-W01;C;40\n", "case_id,date,area\nX1,2024-03-05,A\nX2,,\n"]
    {
        assert_has(&site.write("in.csv", text).fails("check in.csv"), &["set aside: line 3"]);
    }
}

#[test]
fn a_mistyped_year_does_not_carry_the_analysis_past_an_outbreak() {
    let site = Site::with_history("");
    site.write("inbox/new.csv", week_with(104, &[('A', 20)]).replace("2023-W01,C", "2024-W01,C"));
    site.fails("run --once");
    let subjects = mail::subjects(&site.take_mail()).join("\n");
    assert_has(&subjects, &["New: measles in Alder", "were set aside"]);
}
