//! Areas files, populations, and `init`.

use crate::support::*;

#[test]
fn a_projected_shapefile_gives_names_borders_and_an_island() {
    let site = Site::on_map(&project_file("tests/data/shapefile/areas.shp"), "");
    assert_has(&site.fails("check"), &["code_field", "KENN"]);
    site.edit("[areas]", "[areas]\ncode_field = \"KENN\"\nname_field = \"BEZ\"");
    assert_has(&site.ok("check"), &["Areas: 3, 1 pair of neighbours", "no neighbour: Föhr (01003)"]);
}

#[test]
fn neighbours_come_from_a_gal_file() {
    let site = Site::new("");
    site.edit("neighbours.csv", "map.gal")
        .write("map.gal", "0 9 map area\nA 2\nB Z\nB 1\nA\nC 0\n\nZ 1\nA\n");
    assert_has(&site.ok("check"), &["2 pairs of neighbours"]);
}

#[test]
fn a_resaved_areas_file_gives_the_same_map() {
    let areas =
        "area,name,lon,lat,population\n01,Köln,6.96,50.94,1084831\n02,Bonn,7.1,50.73,336465\n03,Far,,,1\n";
    let site = Site::with_areas(areas, "");
    let clean = site.ok("check");
    assert_has(&clean, &["1 pair", "Without coordinates or neighbours", "Far"]);
    let german =
        areas.replace(',', ";").replace('.', ",").replace("1084831", "1.084.831").replace('\n', "\r\n");
    for bytes in [
        encoding_rs::WINDOWS_1252.encode(&german).0.into_owned(),
        format!("\u{feff}Districts\n\n{areas}").into(),
    ] {
        assert_eq!(site.write("areas.csv", bytes).ok("check"), clean);
    }
    site.write("areas.csv", areas.replace("50.73", "north"));
    assert_has(&site.fails("check"), &["areas.csv", "line 3", "north"]);
}

#[test]
fn rows_wait_for_their_area_or_alias() {
    let site = Site::new("");
    site.write("in.csv", format!("{HEADER}2024-W01,A,1\n2024-W01,Yew,2\n2024-W01,Old Birch,4\n"));
    assert_has(&site.fails("import in.csv"), &["line 3", "Yew", "aliases"]);
    site.write("areas.csv", format!("{AREAS}Y,Yew,4,0,1000\n"));
    site.edit("[areas]", "[areas]\naliases = { \"Old Birch\" = \"B\" }").pass();
    assert_eq!(site.stored(), "2024-W01,A,1 2024-W01,B,4 2024-W01,Y,2");
    assert_has(&site.ok("status"), &["Nothing needs attention"]);
}

#[test]
fn strata_standardise_internally_or_against_reference_rates() {
    let site = Site::with_areas("area\nA\nB\n", "baseline = \"population\"");
    site.edit("[areas]", "[areas]\npopulation = \"people.csv\"").edit("\"week\"", "\"year\"");
    site.write("people.csv", "area,age,population\nA,young,9000\nA,old,1000\nB,young,1000\nB,old,9000\n");
    site.import("period,area,age,cases\n2023,A,young,90\n2023,A,old,100\n2023,B,young,10\n2023,B,old,900\n");
    let expected = || -> f64 {
        let explained = site.ok("explain --area A");
        let row = explained.lines().find(|line| line.starts_with("2023")).unwrap();
        row.split_whitespace().nth(2).unwrap().parse().unwrap()
    };
    assert!((expected() - 190.0).abs() <= 1.0, "{}", expected());
    site.write("rates.csv", "age,rate\nyoung,100\nold,2000\n");
    site.edit("baseline = \"population\"", "reference_rates = \"rates.csv\"");
    assert_eq!(expected(), 29.0);
}

#[test]
fn init_writes_settings_that_load_the_sample() {
    let site = Site::empty();
    site.write("map.csv", "KEY;TITLE;x;y\n11;Alder;0;0\n12;Birch;1;0\n");
    site.write("mumps_2024-W10.csv", "district,cases\n11,3\n12,0\n");
    site.ok("init --areas map.csv --cases mumps_2024-W10.csv");
    assert_has(&site.read("outbreakd.toml"), &["[diseases.mumps]", "period_from_name = true", "# "]);
    site.deliver("mumps_2024-W11.csv", "district,cases\n12,5\n");
    assert_eq!(site.stored(), "2024-W11,12,5");
    assert_has(&site.fails("init --areas map.csv --cases mumps_2024-W10.csv"), &["already there"]);
}
