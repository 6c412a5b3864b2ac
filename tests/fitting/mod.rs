//! Runs `fit` through the real binary.

use std::path::Path;
use std::process::{Command, Output};

use serde_json::Value;

/// `fit` with these space-separated arguments, in `folder`.
pub fn command(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_outbreakd"));
    command.current_dir(folder).arg("fit").args(arguments.split(' '));
    command
}

pub fn printed(folder: &Path, arguments: &str) -> String {
    let Output { status, stdout, stderr } = command(folder, arguments).output().unwrap();
    assert!(status.success(), "{arguments}: {}", String::from_utf8_lossy(&stderr));
    String::from_utf8(stdout).unwrap()
}

pub fn json(folder: &Path, arguments: &str) -> Value {
    serde_json::from_str(&printed(folder, &format!("{arguments} --json"))).unwrap()
}

/// One numeric field of every record in a list.
pub fn column(records: &Value, name: &str) -> Vec<f64> {
    records.as_array().unwrap().iter().map(|record| record[name].as_f64().unwrap()).collect()
}

#[track_caller]
pub fn assert_near(found: &Value, reference: f64, tolerance: f64) {
    assert!((found.as_f64().unwrap() - reference).abs() <= tolerance, "{found} is not {reference}");
}

/// Checks a mixture against a reference maximum, whose components are less sharply defined than its height.
#[track_caller]
pub fn assert_maximum(fit: &Value, log_likelihood: f64, risks: &[f64], weights: &[f64]) {
    assert_near(&fit["log_likelihood"], log_likelihood, 0.001);
    assert_eq!(fit["certified"], true);
    assert_eq!(column(&fit["components"], "risk").len(), risks.len(), "{fit}");
    for (k, (&risk, &weight)) in risks.iter().zip(weights).enumerate() {
        assert_near(&fit["components"][k]["risk"], risk, 0.005);
        assert_near(&fit["components"][k]["weight"], weight, 0.002);
    }
}
