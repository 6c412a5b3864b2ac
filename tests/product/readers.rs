//! Seeded properties of the file readers.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::*;

fn damage(bytes: &[u8], rng: &mut ChaCha8Rng) -> Vec<u8> {
    const PIECES: [&[u8]; 12] = [
        b"\"",
        b",",
        b"\n",
        b"\0",
        b"\xff\xfe",
        b"-",
        b"99999999999999999999",
        b"1e308",
        b"W",
        "é".as_bytes(),
        b"[",
        b";",
    ];
    let mut bytes = bytes.to_vec();
    for _ in 0..rng.random_range(1..6) {
        let at = rng.random_range(0..=bytes.len());
        let end = (at + rng.random_range(0..4)).min(bytes.len());
        match rng.random_range(0..20) {
            0 => bytes.truncate(at),
            1..10 => bytes[at..end].iter_mut().for_each(|byte| *byte = rng.random()),
            _ => drop(bytes.splice(at..end, PIECES.choose(rng).unwrap().iter().copied())),
        }
    }
    bytes
}

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(project_file(name)).unwrap()
}

#[test]
fn no_bytes_crash_a_case_reader() {
    let (site, rng) = (Site::new(""), &mut ChaCha8Rng::seed_from_u64(1));
    let mut samples: Vec<(&str, Vec<u8>)> = vec![
        ("csv", counts(0..2, |_, _| 3).into()),
        ("csv", "id;date;area;reported\n1;13/03/2024;Alder;2024-03-14T10:00:00+01:00\n2;45356;B;\n".into()),
        ("csv", "area,2024-W01,2024-W02,Total\nA,1,<5,1\nB,\"1,200\",,3\n".into()),
        ("csv", "year,week,area,cases,expected\n2024,8,A,1,0.5\n".into()),
        ("cas", "A 1 2024/3/5 2\nB 2 2024/3/6 1\n".into()),
    ];
    samples.extend(
        ["xlsx", "xls", "ods"].map(|kind| (kind, fixture(&format!("tests/data/workbooks/cases.{kind}")))),
    );
    samples
        .push(("json", r#"{"data":[{"date":"2024-03-05","area":"A","lab":{"n":[1]}},{"area":"B"}]}"#.into()));
    let others = [
        ("parquet", "zstd.parquet"),
        ("parquet", "delta.parquet"),
        ("dbf", "dos.dbf"),
        ("zip", "parquet.zip"),
    ];
    samples.extend(others.map(|(kind, name)| (kind, crate::formats::sample(name))));
    for (kind, sample) in samples {
        let names: Vec<String> = (0..200).map(|number| format!("{number}.{kind}")).collect();
        for name in &names {
            site.write(name, damage(&sample, rng));
        }
        let said = site.run(&format!("check {}", names.join(" "))).err;
        assert_has(&said, &names.iter().map(|name| &**name).collect::<Vec<_>>());
    }
}

#[test]
fn no_bytes_crash_a_reader_of_settings_or_maps() {
    let rng = &mut ChaCha8Rng::seed_from_u64(2);
    let shapes = Site::on_map("areas.shp".as_ref(), "");
    shapes.edit("[areas]", "[areas]\ncode_field = \"KENN\"");
    for name in ["areas.shp", "areas.shx", "areas.dbf"] {
        shapes.write(name, fixture(&format!("tests/data/shapefile/{name}")));
    }
    let borders = Site::on_map("areas.geojson".as_ref(), "");
    borders.write("areas.geojson", fixture("src/cli/demo/areas.geojson"));
    let tables =
        Site::new("min_recurrence = \"2 years\"\nschedule = \"0 6 * * 1\"\nexclude = [[\"2020\", \"2021\"]]");
    tables
        .edit("[areas]", "[areas]\npopulation = \"people.pop\"")
        .write("people.pop", "A 73 10 1\nB 1982 20 2\n");
    let files = ["outbreakd.toml", "areas.csv", "neighbours.csv", "people.pop"].map(|name| (&tables, name));
    for (site, name) in
        files.into_iter().chain([(&shapes, "areas.shp"), (&shapes, "areas.dbf"), (&borders, "areas.geojson")])
    {
        let whole = std::fs::read(site.path(name)).unwrap();
        for _ in 0..100 {
            let outcome = site.write(name, damage(&whole, rng)).run("check");
            assert!(outcome.is_ok || outcome.err.contains("error: "), "{}", outcome.err);
        }
        site.write(name, whole).ok("check");
    }
}

#[test]
fn every_row_is_stored_skipped_or_set_aside() {
    let (site, rng) = (Site::new(""), &mut ChaCha8Rng::seed_from_u64(3));
    let bad = [
        "2022-W01,Nowhere,1",
        "2022-W77,A,1",
        "2022-W01,A,-4",
        "2022-W01,A,1.5",
        "2190-W01,A,1",
        "2022-W01,A,1,2",
    ];
    for _ in 0..40 {
        let [good, totals, flawed] =
            [rng.random_range(40..90), rng.random_range(0..5), rng.random_range(0..9)];
        let cases: Vec<u64> = (0..good).map(|_| rng.random_range(0..900)).collect();
        let mut lines: Vec<String> =
            cases.iter().map(|cases| format!("{},C,{cases}", week(rng.random_range(50..60)))).collect();
        for line in
            (0..totals).map(|_| "2022-W01,Total,7").chain(bad.iter().copied().cycle().skip(good).take(flawed))
        {
            lines.insert(rng.random_range(0..=lines.len()), line.into());
        }
        let outcome = site.write("in.csv", HEADER.to_string() + &lines.join("\n")).run("check in.csv");
        let sum: u64 = cases.iter().sum();
        let summary = format!("{} rows read: {good} stored ({sum} cases), {totals} skipped", lines.len());
        assert_has(&outcome.err, &[&summary, &format!(", {flawed} set aside")]);
        assert_eq!((total(&outcome.out), outcome.is_ok), (sum, flawed == 0));
    }
}
