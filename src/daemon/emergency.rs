//! News of the database's failure, which has to go round the outbox that lives in it.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::deliver::Courier;
use crate::report::letter::Letter;
use crate::setup::{Setup, now};

/// Stands in for the mark on a disk that cannot take it.
static HAS_TOLD: AtomicBool = AtomicBool::new(false);

/// An empty file, so that a service which restarts again and again says it once.
fn mark(setup: &Setup) -> PathBuf {
    setup.config.database.with_added_extension("failure-reported")
}

pub fn failed(setup: &Setup, courier: &Courier, error: &anyhow::Error) {
    let text = format!("{error:#}\n\nNo file is loaded and no alert is raised until this is mended.");
    let has_told = HAS_TOLD.load(Ordering::Relaxed) || mark(setup).exists();
    if !has_told && send(setup, courier, "needs attention", &text) {
        HAS_TOLD.store(std::fs::write(mark(setup), "").is_err(), Ordering::Relaxed);
    }
}

pub fn recovered(setup: &Setup, courier: &Courier) {
    let was_marked = std::fs::remove_file(mark(setup)).is_ok();
    if HAS_TOLD.swap(false, Ordering::Relaxed) || was_marked {
        send(setup, courier, "has recovered from", "It is working again.");
    }
}

/// Whether any operator has it.
fn send(setup: &Setup, courier: &Courier, label: &str, text: &str) -> bool {
    let to = setup.config.operators();
    let letter =
        Letter::of_text(format!("outbreakd {label}: it cannot use its database"), format!("{text}\n"));
    letter.seal(setup.config.sender(), &to, now()).is_ok_and(|message| {
        to.iter().filter(|to| courier.send(&setup.config, &message, to, now()).is_ok()).count() > 0
    })
}
