//! `fit` on published data, on awkward data and on bad input.

mod fitting;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use fitting::{assert_maximum, assert_near, column, command, json, printed};
use serde_json::Value;
use tempfile::TempDir;

const MODELS: [&str; 6] = ["smr", "poisson-gamma", "mixture", "transitional", "bym", "local-likelihood"];
/// A row of three, a pair and an island.
const AREAS: &str = "area,x,y,population,slope\na,0,0,100,1\nb,1,0,100,2\nc,2,0,200,4\nd,9,0,100,3\ne,9,1,300,1\nf,5,9,200,2\n";
const MAP: &str = "--areas areas.csv --neighbours neighbours.csv";

fn data(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name)
}

fn folder(cases: &str) -> TempDir {
    let folder = TempDir::new().unwrap();
    for (name, text) in
        [("cases.csv", cases), ("areas.csv", AREAS), ("neighbours.csv", "area,neighbour\na,b\nb,c\nd,e\n")]
    {
        fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}

fn six_areas(cases: [u64; 6], expected: f64) -> TempDir {
    let rows = ('a'..).zip(cases).map(|(area, cases)| format!("{area},{cases},{expected}\n"));
    folder(&("area,cases,expected\n".to_string() + &rows.collect::<String>()))
}

#[test]
fn madurai_has_its_exact_maximum_and_fifteen_high_risk_wards() {
    let found = json(&data("madurai"), "mixture cases.csv --components npmle");
    let fit = &found["fits"][0];
    assert_maximum(fit, -220.1511, &[0.5323, 0.8611, 1.8869, 2.4968], &[0.3243, 0.4483, 0.1613, 0.0661]);
    let risks = column(&fit["components"], "risk");
    let classes = (1..).zip(column(&found["areas"], "class"));
    let high: Vec<u32> =
        classes.filter(|&(_, class)| risks[class as usize - 1] > 1.0).map(|(ward, _)| ward).collect();
    assert_eq!(high, [9, 10, 14, 16, 17, 21, 25, 31, 49, 53, 56, 58, 59, 60, 61]);
    for (size, reference) in [(1, -278.1485), (2, -221.6543), (3, -220.2891)] {
        let found = json(&data("madurai"), &format!("mixture cases.csv --components {size}"));
        assert_near(&found["fits"][0]["log_likelihood"], reference, 1e-4);
    }
}

#[test]
fn madurai_ratios_and_poisson_gamma_match_their_references() {
    let found = json(&data("madurai"), "smr cases.csv");
    assert_eq!(column(&found["areas"], "risk").iter().filter(|&&risk| risk > 1.0).count(), 26);
    assert_near(&found["fits"][0]["heterogeneity"][0]["variance"], 0.3798, 1e-4);
    assert_near(&found["fits"][0]["heterogeneity"][0]["psh"], 0.7772, 1e-4);
    let fit = &json(&data("madurai"), "poisson-gamma cases.csv")["fits"][0];
    assert_near(&fit["mean"], 1.0258, 1e-4);
    assert_near(&fit["shape"], 3.4911, 1e-4);
    assert_near(&fit["log_likelihood"], -225.1169, 1e-4);
}

#[test]
fn lancashire_odds_are_within_one_sd_of_lawsons() {
    let found = json(&data("lancashire"), "local-likelihood points.csv --surface 20");
    assert_eq!(found["fits"][0]["parameters"][0]["name"], "rho");
    assert_near(&found["fits"][0]["parameters"][0]["mean"], 0.0587, 0.0090);
    assert_eq!(column(&found["areas"], "observed").iter().sum::<f64>(), 58.0);
    assert!(column(&found["surface"], "exceedance").len() > 100);
}

#[test]
fn maps_show_the_model_beside_the_crude_ones() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    write("cases.csv", "area,cases,expected\nA,1,2\nB,9,2\nC,2,2\n");
    write("areas.csv", "area,x,y\nA,0,0\nB,1,0\nC,0,1\n");
    printed(folder.path(), "poisson-gamma cases.csv --areas areas.csv --maps maps.html");
    let page = std::fs::read_to_string(folder.path().join("maps.html")).unwrap();
    assert!(
        ["Relative risk", "Exceedance", "Crude ratio", "Poisson p-value"]
            .iter()
            .all(|map| page.contains(map))
    );
}

#[test]
fn results_depend_on_the_seed_but_not_on_the_number_of_threads() {
    let folder = six_areas([2, 9, 30, 4, 5, 0], 6.0);
    for model in ["bym", "local-likelihood", "mixture --components bootstrap --bootstrap 50"] {
        let run = |threads: &str, seed: u32| {
            let mut command =
                command(folder.path(), &format!("{model} cases.csv {MAP} --json --seed {seed}"));
            command.env("RAYON_NUM_THREADS", threads).output().unwrap().stdout
        };
        assert_eq!(run("1", 1), run("3", 1), "{model}");
        assert_ne!(run("1", 1), run("1", 2), "{model}");
    }
}

#[test]
fn every_model_copes_with_millions_zeros_gaps_and_a_single_area() {
    let millions = six_areas([2_000_000, 4_000_000, 4_000_000, 8_000_000, 6_000_000, 12_000_000], 4e6);
    let zeros = six_areas([0; 6], 3.0);
    let gaps = folder("area,cases,expected\na,9,3\nb,,3\nc,0,0\nd,2,3\n");
    let single = folder("area,cases,expected,x,y\na,400,200,0,0\n");
    for model in MODELS {
        let areas = |folder: &TempDir, map: &str| {
            json(folder.path(), &format!("{model} cases.csv {map}"))["areas"].take()
        };
        for (risk, ratio) in column(&areas(&millions, MAP), "risk").iter().zip([0.5, 1.0, 1.0, 2.0, 1.5, 3.0])
        {
            assert!((risk / ratio - 1.0).abs() < 0.002, "{model}: {risk} for {ratio}");
        }
        assert!(column(&areas(&zeros, MAP), "exceedance").iter().all(|&chance| chance < 0.05), "{model}");
        let found = areas(&gaps, MAP);
        assert_eq!((found.as_array().unwrap().len(), &found[1]["observed"]), (4, &Value::Null));
        assert!(found[0]["risk"].as_f64().unwrap() > 1.5, "{model}");
        assert_near(&areas(&single, "--areas cases.csv")[0]["risk"], 2.0, 0.02);
    }
}

#[test]
fn strata_and_the_maps_population_give_expected_counts() {
    let strata =
        folder("area,age,cases,population\na,young,1,300\na,old,4,100\nb,young,1,100\nb,old,8,200\n");
    assert_eq!(column(&json(strata.path(), "smr cases.csv")["areas"], "expected"), [5.5, 8.5]);
    assert_eq!(column(&json(strata.path(), "smr cases.csv --strata none")["areas"], "expected"), [8.0, 6.0]);
    let sparse = folder("area,cases\nc,7\na,3\n");
    let areas = &json(sparse.path(), "smr cases.csv --areas areas.csv")["areas"];
    assert_eq!(column(areas, "observed"), [3.0, 0.0, 7.0, 0.0, 0.0, 0.0]);
    assert_eq!(column(areas, "expected"), [1.0, 1.0, 2.0, 1.0, 3.0, 2.0]);
}

#[test]
fn the_joint_mixture_follows_an_area_through_its_classes() {
    let row = |week: u32, area: char| {
        format!("2020-W{week},{area},{},20\n", if area == 'a' || (area == 'b' && week > 9) { 80 } else { 20 })
    };
    let rows = [10, 8, 9].into_iter().flat_map(|week| ('a'..='f').map(move |area| row(week, area)));
    let folder = folder(&("period,area,cases,expected\n".to_string() + &rows.collect::<String>()));
    let found = json(folder.path(), "mixture cases.csv --joint --compare --bootstrap 100");
    assert_eq!(found["paths"][1], serde_json::json!({"area": "b", "classes": [1, 1, 2]}));
    assert_eq!(found["comparison"]["preferred"], "joint");
    assert_eq!(column(&found["comparison"]["models"], "parameters"), [9.0, 3.0]);
    // The low class has 14 cells that expect 20 cases each.
    assert_near(&found["fits"][0]["components"][0]["risk_se"], 280f64.sqrt().recip(), 0.015);
    let found = json(folder.path(), &format!("local-likelihood cases.csv --joint {MAP}"));
    assert_eq!(found["fits"][0]["temporal_radii"][2]["period"], "2020-W10");
    assert_eq!(column(&found["areas"], "exceedance")[13], 1.0);
}

#[test]
fn a_covariate_from_the_areas_file_has_its_true_effect() {
    // Risk doubles with each unit of `slope`.
    let folder = six_areas([2000, 4000, 16_000, 8000, 2000, 4000], 1000.0);
    for model in ["bym", "local-likelihood"] {
        let found = json(folder.path(), &format!("{model} cases.csv {MAP} --covariates slope"));
        assert_near(&found["fits"][0]["coefficients"][0]["mean"], 2f64.ln(), 0.01);
    }
}

#[test]
fn guard_points_take_after_the_points_beside_them() {
    // Cases fill the east end of a row, and the guard points lie beyond it.
    let row = |x: u32| {
        format!(
            "{x},0,{}\n",
            if x >= 60 {
                ""
            } else if x >= 50 || x.is_multiple_of(10) {
                "case"
            } else {
                "control"
            }
        )
    };
    let folder = folder(&("x,y,status\n".to_string() + &(0..64).map(row).collect::<String>()));
    let areas = &json(folder.path(), "local-likelihood cases.csv --guard --max-radius 10")["areas"];
    assert_eq!(areas[60]["observed"], Value::Null);
    let exceedance = column(areas, "exceedance");
    assert!(exceedance[59] > 0.95 && exceedance[60] > 0.9 && exceedance[25] < 0.5, "{exceedance:?}");
}

#[test]
fn the_german_map_with_its_island_converges_and_shows_a_raised_state() {
    let areas = fs::read_to_string(data("germany/areas.csv")).unwrap();
    let codes = areas.lines().skip(1).map(|line| &line[..5]);
    let row = |(i, code): (usize, &str)| {
        format!("{code},{},8\n", if code.starts_with("06") { 14 } else { 5 } + i * i % 7)
    };
    let folder =
        folder(&("area,cases,expected\n".to_string() + &codes.enumerate().map(row).collect::<String>()));
    for name in ["areas.csv", "neighbours.csv"] {
        fs::copy(data("germany").join(name), folder.path().join(name)).unwrap();
    }
    let found = json(folder.path(), &format!("bym cases.csv {MAP}"));
    for area in
        found["areas"].as_array().unwrap().iter().filter(|area| area["exceedance"].as_f64() > Some(0.99))
    {
        assert!(area["area"].as_str().unwrap().starts_with("06"), "{area}");
    }
    assert!(column(&found["areas"], "exceedance").iter().filter(|&&chance| chance > 0.95).count() >= 20);
}

#[test]
fn all_formats_carry_the_same_values() {
    let folder = folder("area,cases,expected\nb,6,4\n");
    let arguments = "smr cases.csv --areas areas.csv";
    let row = &json(folder.path(), arguments)["areas"][0];
    let csv = printed(folder.path(), &format!("{arguments} --csv"));
    let start = format!(
        "period,area,observed,expected,risk,lower,upper,exceedance,p_value\n,b,6,4.0,1.5,{},",
        row["lower"]
    );
    assert!(csv.starts_with(&start), "{csv}");
    let geojson: Value =
        serde_json::from_str(&printed(folder.path(), &format!("{arguments} --geojson"))).unwrap();
    assert_eq!(&geojson["features"][0]["properties"], row);
    assert_eq!(geojson["features"][0]["geometry"]["coordinates"], serde_json::json!([1.0, 0.0]));
    assert!(printed(folder.path(), arguments).contains("4.0000  1.5000  0.5505  3.2649"));
}

#[test]
fn a_sampler_that_has_not_converged_says_so_and_fails() {
    let folder = six_areas([2, 9, 30, 4, 5, 0], 6.0);
    let output = command(folder.path(), &format!("bym cases.csv {MAP} --iterations 20")).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stdout).contains("NOT CONVERGED"));
    assert!(String::from_utf8_lossy(&output.stderr).contains("give more --iterations"));
}

#[test]
fn bad_input_is_refused_with_its_place_and_a_remedy() {
    let counts = |rows: &str| format!("area,cases,expected\n{rows}\n");
    let refusals = [
        (counts("a,1,1\nb,-2,1"), "smr", "cases.csv, line 3: cases \"-2\" is negative"),
        (counts("a,1.5,1"), "smr", "line 2: cases \"1.5\" is not a whole number"),
        (counts("a,many,1"), "smr", "line 2: cases \"many\" is not a number"),
        (counts("a,1e300,1"), "smr", "is too large"),
        (counts("a,1,1\nb,3,0"), "mixture", "line 3: cases \"3\" cannot occur"),
        (counts("a,1,"), "smr", "line 2: expected \"\" is missing"),
        (counts("a,0,0"), "mixture", "nothing to fit"),
        (counts("a,1,1\na,1,1"), "smr", "line 3: this area already has a row"),
        (counts("z,1,1"), "smr --areas areas.csv", "line 2: area \"z\" is not in the areas file"),
        (
            counts("a,1,1"),
            "bym --neighbours neighbours.csv",
            "neighbours.csv, line 2: neighbour \"b\" has no row",
        ),
        (counts("a,1,1"), "bym", "give --neighbours or --areas"),
        (counts("a,1,1"), "local-likelihood", "give --areas"),
        (counts("a,1,1"), "smr --components 2", "--components does not apply to smr"),
        (counts("a,1,1"), "bym --areas areas.csv --covariates rain", "no column \"rain\""),
        (counts("a,1,1"), "local-likelihood --areas areas.csv --guard", "no guard area"),
        ("area,cases\na,1\n".into(), "smr", "needs a column \"expected\" or \"population\""),
        (
            "x,y,status\n0,0,case\n1,1,ill\n".into(),
            "local-likelihood",
            "line 3: status \"ill\" is not a status",
        ),
        ("x,y,status\n0,0,case\n1,1,case\n".into(), "local-likelihood", "the model needs both"),
        ("x,y,status\n0,0,case\n".into(), "smr", "only local-likelihood"),
    ];
    for (cases, arguments, message) in refusals {
        let output = command(folder(&cases).path(), &format!("{arguments} cases.csv")).output().unwrap();
        let complaint = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(1) && complaint.contains(message), "{cases}: {complaint}");
    }
}

#[test]
fn a_closed_pipe_causes_no_panic() {
    let rows: String = (0..5000).map(|area| format!("{area},1,1\n")).collect();
    let folder = folder(&format!("area,cases,expected\n{rows}"));
    let mut child = command(folder.path(), "smr cases.csv")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    assert!(!String::from_utf8_lossy(&child.wait_with_output().unwrap().stderr).contains("panicked"));
}
