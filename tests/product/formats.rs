//! The same cases in each format. `tests/data/formats/make.py` wrote the samples with other programs.

use std::io::{Cursor, Write};
use std::time::{Duration, Instant};

use serde_json::json;

use crate::support::*;

const CSV: &str =
    "date,area,cases\n2024-03-05,Köln,3\n2024-03-06,Łódź,1200\n2024-03-12,Köln,4\n2024-03-13,Łódź,\n";
const STORED: &str = "2024-W10,K,3 2024-W10,L,1200 2024-W11,K,4 2024-W11,L,";

fn two_cities(more: &str) -> Site {
    Site::with_areas("area,name\nK,Köln\nL,Łódź\n", more)
}

pub fn sample(name: &str) -> Vec<u8> {
    std::fs::read(project_file(&format!("tests/data/formats/{name}"))).unwrap()
}

pub fn zipped(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// A workbook's bytes, with one of its parts edited.
fn edited(workbook: &[u8], part: &str, edit: impl Fn(String) -> String) -> Vec<u8> {
    let mut archive = zip::ZipArchive::new(Cursor::new(workbook)).unwrap();
    let names: Vec<String> = archive.file_names().map(|name| name.unwrap().into()).collect();
    let mut parts = Vec::new();
    for name in names.iter().filter(|name| !name.ends_with(".png")) {
        let text = std::io::read_to_string(archive.by_name(name).unwrap()).unwrap();
        parts.push((&**name, if name == part { edit(text) } else { text }));
    }
    zipped(&parts.iter().map(|(name, text)| (*name, text.as_bytes())).collect::<Vec<_>>())
}

#[track_caller]
fn imported(name: &str, bytes: impl AsRef<[u8]>) -> String {
    let site = two_cities("");
    site.write(name, bytes).ok(&format!("import {name}"));
    site.stored()
}

#[track_caller]
fn refusal(site: &Site, name: &str, bytes: impl AsRef<[u8]>) -> String {
    let said = site.write(name, bytes).fails(&format!("check {name}"));
    assert_has(&said, &[&format!("refused {name}")]);
    said
}

#[test]
fn files_of_other_programs_give_the_same_export() {
    assert_eq!(imported("cases.csv", CSV), STORED);
    let parquet = ["snappy", "gzip", "zstd", "spark", "delta"].map(|name| format!("{name}.parquet"));
    let others = ["utf8.dbf", "dos.dbf", "windows.dbf", "cases.xlsx", "cases.xls", "cases.ods"];
    for name in parquet.iter().map(String::as_str).chain(others) {
        let bytes = sample(name);
        assert_eq!(imported(name, &bytes), STORED, "{name}");
        assert_eq!(imported("all.zip", zipped(&[(name, &bytes)])), STORED, "{name} in an archive");
        assert_has(&refusal(&two_cities(""), name, &bytes[..bytes.len() - 40]), &["cut short"]);
    }
    assert_eq!(imported("parquet.zip", sample("parquet.zip")), STORED);
}

#[test]
fn json_in_each_shape_gives_the_same_export() {
    let records = json!([
        {"date": "2024-03-05", "area": "Köln", "cases": 3, "lab": {"name": "x"}},
        {"cases": 1.2e3, "area": "Łódź", "date": "2024-03-06T00:00:00.000"},
        {},
        {"area": "Köln", "date": 1_710_201_600_000_u64, "cases": "4", "signs": ["fever"]},
        {"date": "2024-03-13", "area": "Łódź", "cases": null},
    ]);
    let lines: String =
        records.as_array().unwrap().iter().map(|record| format!("{record}\r\n\r\n")).collect();
    let lists: Vec<Vec<&str>> = CSV.lines().map(|line| line.split(',').collect()).collect();
    for text in [
        records.to_string(),
        format!("\u{feff}{records:#}"),
        format!("{{\"title\": \"Measles by district\"}}\n{lines}"),
        json!({"title": "Measles", "result": {"total": 4, "records": records}}).to_string(),
        json!(lists).to_string(),
        json!({"columns": lists[0], "index": [0, 1, 2, 3], "data": lists[1..]}).to_string(),
    ] {
        assert_eq!(imported("cases.json", &text), STORED, "{text}");
        assert_eq!(imported("cases.zip", zipped(&[("out/cases.json", text.as_bytes())])), STORED);
    }
    let site = two_cities("");
    let said = site.write("in.jsonl", lines.replace("\"4\"", "\"four\"")).fails("check in.jsonl");
    assert_has(&said, &["line 7: count \"four\""]);
    assert_has(&refusal(&site, "cut.jsonl", &lines[..lines.len() - 9]), &["cut short", "line 9"]);
    assert_has(
        &refusal(&site, "two.json", json!({"new": records, "old": records}).to_string()),
        &["`sheet`", "\"old\""],
    );
    assert_has(&refusal(&site, "twice.json", r#"[{"area":"K","area":"L"}]"#), &["\"area\" is given twice"]);
    let unordered = r#"[{"date":"05/03/2024","area":"K"}]"#;
    assert_has(&refusal(&site, "order.json", unordered), &["date_order"]);
}

#[test]
fn dhis2_is_read_by_its_recipe_and_one_page_of_it_is_not() {
    let site = two_cities(&recipe("dhis2"));
    let heading = |name, column| json!({"name": name, "column": column, "valueType": "TEXT", "meta": true});
    let mut answer = json!({
        "headers": [heading("dx", "Data"), heading("pe", "Period"), heading("ou", "Organisation unit"), heading("value", "Value")],
        "metaData": {"items": {"2024W10": {"name": "Week 10"}}, "dimensions": {"pe": ["2024W10", "2024W11"], "co": []}},
        "rows": [["MEASLES_NEW", "2024W10", "K", "3.0"], ["MEASLES_NEW", "2024W11", "L", "1200"]],
        "height": 2,
    });
    site.write("dhis2-1.json", answer.to_string()).ok("import dhis2-1.json");
    assert_eq!(site.stored(), "2024-W10,K,3 2024-W11,L,1200");
    answer["metaData"]["pager"] = json!({"page": 1, "pageCount": 3});
    assert_has(&refusal(&site, "dhis2-2.json", answer.to_string()), &["only one page"]);
}

#[test]
fn areas_and_populations_come_in_any_format() {
    let site = Site::on_map("areas.json".as_ref(), "");
    site.write("areas.json", r#"[{"area":"A","x":0,"y":0},{"y":1,"x":0,"area":"B"}]"#);
    site.edit("[areas]", "[areas]\npopulation = \"people.zip\"");
    site.write(
        "people.zip",
        zipped(&[("p.jsonl", b"{\"area\":\"A\",\"population\":5}\n{\"area\":\"B\",\"population\":7}")]),
    );
    assert_has(&site.ok("check"), &["Areas: 2", "with population"]);
}

#[test]
fn parquet_tells_an_instant_from_a_local_time() {
    let site = two_cities("[sources.all]\nfiles = \"*\"\ntimezone = \"Europe/Berlin\"");
    for (name, week) in [("instant.parquet", "2024-W10,K,7"), ("local.parquet", "2024-W09,K,7")] {
        assert_has(&site.write(name, sample(name)).ok(&format!("check {name}")), &[week]);
    }
}

#[test]
fn a_deleted_dbase_record_is_gone_and_a_bad_date_costs_one_row() {
    let mut bytes = sample("utf8.dbf");
    let at = |bytes: &[u8], date: &[u8]| bytes.windows(8).position(|window| window == date).unwrap();
    let (first, third) = (at(&bytes, b"20240305"), at(&bytes, b"20240312"));
    bytes[first - 1] = b'*';
    bytes[third + 4] = b'9';
    let outcome = two_cities("").write("in.dbf", bytes).run("check in.dbf");
    assert_eq!(rows(&outcome.out), "2024-W10,L,1200 2024-W11,L,");
    assert_has(&outcome.err, &["line 3", "20249312"]);
}

#[test]
fn an_archive_gives_one_table_and_packing_it_again_makes_a_copy() {
    let site = two_cities("[sources.all]\nfiles = \"*.zip\"\nrevisions = \"add\"");
    let two = zipped(&[
        ("cases.csv", CSV.as_bytes()),
        ("deaths.csv", b"date,area\n"),
        ("__MACOSX/._cases.csv", b"x"),
    ]);
    assert_has(&refusal(&site, "1.zip", two), &["`member`", "\"cases.csv\", \"deaths.csv\""]);
    site.edit("revisions", "member = \"cases*\"\nrevisions").ok("import 1.zip");
    assert_has(
        &site.write("2.zip", zipped(&[("cases (1).csv", CSV.as_bytes())])).ok("import 2.zip"),
        &["a copy"],
    );
    assert_eq!(site.stored(), STORED);
    assert_has(&refusal(&site, "3.zip", sample("locked.zip")), &["password"]);
    assert_has(
        &refusal(&site, "4.zip", zipped(&[("cases.zip", &sample("parquet.zip"))])),
        &["within an archive"],
    );
}

#[test]
fn a_format_that_is_not_read_is_named() {
    let site = Site::new("");
    let files: [(&[u8], &str); 7] = [
        (b"%PDF-1.7\n1 0 obj", "a PDF document"),
        (b"\n<!DOCTYPE html><title>Sign in</title>", "a web page"),
        (b"SQLite format 3\0\x10", "an SQLite database"),
        (b"<stata_dta><header>", "a Stata file"),
        (b"7z\xbc\xaf\x27\x1c\0\x04", "a 7z archive"),
        (
            &zipped(&[("[Content_Types].xml", b""), ("word/document.xml", b"")]),
            "a Word or PowerPoint document",
        ),
        (&sample("brotli.parquet"), "packed with brotli"),
    ];
    for (bytes, name) in files {
        assert_has(&refusal(&site, "cases.xls", bytes), &[name, "not read"]);
    }
}

#[test]
fn merged_cells_hold_for_each_of_their_rows() {
    let site = Site::new("");
    for name in ["merged.xlsx", "merged.xls", "merged.ods"] {
        let counts = site.write(name, sample(name)).ok(&format!("check {name}"));
        assert_eq!(rows(&counts), "2024-W10,A,21 2024-W10,B,21", "{name}");
    }
}

/// It also has a title and a heading merged across, a note beside a row, and a count merged over two rows.
#[test]
fn a_merged_disease_column_keeps_each_disease_its_own() {
    let site = Site::new("[diseases.influenza]\nperiod = \"week\"");
    for name in ["diseases.xlsx", "diseases.ods"] {
        site.write(name, sample(name));
        let counts =
            ["influenza", "measles"].map(|disease| rows(&site.ok(&format!("check -d {disease} {name}"))));
        assert_eq!(counts, ["2024-W10,A,30 2024-W10,B,20", "2024-W10,A,2 2024-W10,C,5"], "{name}");
    }
}

#[test]
fn a_formula_without_a_value_is_set_aside_with_the_cause() {
    let site = Site::new("[diseases.influenza]\nperiod = \"week\"");
    let never_calculated = sample("uncalculated.xlsx");
    let as_zero = edited(&never_calculated, "xl/worksheets/sheet1.xml", |xml| {
        let (before, after) = xml.split_once("</f>").unwrap();
        format!("{before}</f><v>0</v>{}", &after[after.find("</c>").unwrap()..])
    });
    let ods = edited(&sample("diseases.ods"), "content.xml", |xml| {
        let (before, after) = xml.split_once("table:formula").unwrap();
        format!("{before}table:formula=\"of:=2+3\">{}", &after[after.find("</table:table-cell>").unwrap()..])
    });
    for bytes in [never_calculated, as_zero, ods] {
        let outcome = site.write("in.xlsx", bytes).run("check -d measles in.xlsx");
        assert_eq!((outcome.is_ok, &*rows(&outcome.out)), (false, "2024-W10,A,2 2024-W10,C,"));
        assert_has(&outcome.err, &["set aside: line 7", "never calculated"]);
    }
}

#[test]
fn a_far_cell_costs_nothing() {
    let (site, start) = (Site::new(""), Instant::now());
    for name in ["far-row.ods", "far-column.xlsx"] {
        assert_eq!(rows(&site.write(name, sample(name)).ok(&format!("check {name}"))), "2024-W10,A,3");
    }
    let filled = edited(&sample("far-row.ods"), "content.xml", |xml| {
        let block = r#"<table:table-row table:number-rows-repeated="1000000">
            <table:table-cell table:number-columns-repeated="9000" office:value="1"/></table:table-row>"#;
        xml.replacen("<table:table-row", &format!("{block}<table:table-row"), 1)
    });
    assert_has(&refusal(&site, "filled.ods", filled), &["limit"]);
    assert!(start.elapsed() < Duration::from_secs(20));
}

#[test]
fn a_shapefiles_names_are_read_in_its_code_page() {
    for (name, place) in [("88592", "Łódź"), ("932", "東京"), ("byte", "Łódź")] {
        let bytes = sample(&format!("map-{name}.zip"));
        for file in ["map.zip".to_string(), format!("{name}.shp")] {
            let site = Site::on_map(file.as_ref(), "");
            zip::ZipArchive::new(Cursor::new(&bytes)).unwrap().extract(site.path("")).unwrap();
            assert_has(&site.write("map.zip", &bytes).ok("check"), &[place]);
        }
    }
}

#[test]
fn an_export_reaches_the_inbox_only_if_its_command_succeeded() {
    let site = two_cities("");
    let export = |script: &str| {
        let mut command = std::process::Command::new(project_file("deploy/export-to-inbox"));
        outcome(command.arg(site.path("inbox")).args(["lab", "sh", "-c", script]).current_dir(site.path("")))
            .is_ok
    };
    site.write("cases.csv", CSV);
    assert_eq!([export("head -n 2 cases.csv; false"), export("true")], [false; 2]);
    assert_eq!(std::fs::read_dir(site.path("inbox")).unwrap().count(), 0);
    assert!(export("cat cases.csv"));
    site.pass();
    assert_eq!(site.stored(), STORED);
}
