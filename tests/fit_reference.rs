//! `fit` against reference results on data that may not be copied into the repository.

mod fitting;

use std::path::{Path, PathBuf};

use fitting::{assert_maximum, assert_near, column, json};

fn data(name: &str) -> PathBuf {
    let beside = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared");
    std::env::var_os("OUTBREAKD_SHARED").map_or_else(beside, PathBuf::from).join("data").join(name)
}

#[test]
#[ignore = "needs the shared data"]
fn exact_maxima() {
    let fits = &json(&data("scotland"), "mixture cases.csv --components npmle")["fits"];
    assert_maximum(&fits[0], -174.3853, &[0.3622, 1.1636, 3.0875, 3.8479], &[0.2749, 0.4788, 0.1847, 0.0617]);
    let fits = &json(&data("leukaemia"), "mixture cases.csv --components npmle")["fits"];
    assert_maximum(&fits[0], -469.2615, &[0.0, 0.4102, 0.7943, 1.0928], &[0.0052, 0.0701, 0.2258, 0.6989]);
    assert_maximum(&fits[1], -464.9349, &[0.0, 1.0042], &[0.0181, 0.9819]);
    assert_maximum(&fits[2], -457.3391, &[0.1695, 0.9944], &[0.0082, 0.9918]);
    let fits = &json(&data("leukaemia"), "mixture cases.csv --components npmle --joint")["fits"];
    assert_maximum(&fits[0], -1394.1602, &[0.0, 0.3835, 1.0088], &[0.0104, 0.0259, 0.9637]);
}

#[test]
#[ignore = "needs the shared data"]
fn leukaemia_in_the_1980s_shows_no_heterogeneity() {
    let fit = &json(&data("leukaemia"), "smr cases.csv")["fits"][2];
    assert_eq!(fit["period"], "1980-1989");
    assert_eq!(fit["heterogeneity"][0]["psh"], 0.0);
    assert_eq!(
        column(&json(&data("leukaemia"), "mixture cases.csv")["fits"][2]["components"], "weight"),
        [1.0]
    );
}

#[test]
#[ignore = "needs the shared data"]
fn scotland_heterogeneity_and_poisson_gamma() {
    let found = &json(&data("scotland"), "smr cases.csv")["fits"][0]["heterogeneity"][0];
    assert_near(&found["variance"], 1.7327, 1e-4);
    assert_near(&found["psh"], 0.8864, 1e-4);
    let fit = &json(&data("scotland"), "poisson-gamma cases.csv")["fits"][0];
    assert_near(&fit["mean"], 1.4221, 1e-4);
    assert_near(&fit["shape"], 1.8795, 1e-4);
    assert_near(&fit["log_likelihood"], -181.5761, 1e-4);
}

#[test]
#[ignore = "needs the shared data"]
fn scotland_transitional_matches_glm_and_is_no_worse_than_flexmix() {
    let fit = |size: usize| {
        let arguments = format!("transitional cases.csv --neighbours neighbours.csv --components {size}");
        json(&data("scotland"), &arguments)["fits"][0].take()
    };
    let single = fit(1);
    assert_near(&single["log_likelihood"], -194.2217, 1e-4);
    assert_near(&single["components"][0]["intercept"], -0.01145, 1e-5);
    assert_near(&single["components"][0]["slope"], 0.92857, 1e-5);
    for (size, flexmix) in [(2, -160.7567), (3, -158.3195), (4, -157.0915)] {
        assert!(fit(size)["log_likelihood"].as_f64().unwrap() >= flexmix - 5e-5, "{size}");
    }
}

#[test]
#[ignore = "needs the shared data"]
fn pennsylvania_is_standardised_over_its_strata() {
    let found = json(&data("pennsylvania"), "smr cases.csv");
    for (name, expected) in [("adams", 69.6273), ("allegheny", 1182.4280), ("philadelphia", 1219.1027)] {
        let area = found["areas"].as_array().unwrap().iter().find(|area| area["area"] == name).unwrap();
        assert_near(&area["expected"], expected, 1e-4);
    }
}

#[test]
#[ignore = "needs the shared data"]
fn the_samplers_converge_on_scotland_and_find_outdoor_work_harmful() {
    for model in ["bym", "local-likelihood"] {
        let arguments = format!(
            "{model} cases.csv --areas areas.csv --neighbours neighbours.csv --covariates outdoor_work"
        );
        let fit = &json(&data("scotland"), &arguments)["fits"][0];
        assert_eq!(fit["convergence"]["converged"], true);
        assert!(column(&fit["coefficients"], "lower")[0] > 0.0, "{fit}");
    }
}
