//! News of the database's failure, which has to go round the outbox that lives in it.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::deliver::Courier;
use crate::installation::{Installation, now};
use crate::report::letter::Letter;

/// Stands in for the mark on a disk that cannot take it.
static HAS_TOLD: AtomicBool = AtomicBool::new(false);

/// An empty file, so that a service which restarts again and again says it once.
fn mark(installation: &Installation) -> PathBuf {
    installation.config.database.with_added_extension("failure-reported")
}

pub fn failed(installation: &Installation, courier: &mut Courier, error: &anyhow::Error) {
    let text = format!("{error:#}\n\nNo file is loaded and no alert is raised until this is mended.");
    let has_told = HAS_TOLD.load(Ordering::Relaxed) || mark(installation).exists();
    if !has_told && send(installation, courier, "needs attention", &text) {
        HAS_TOLD.store(std::fs::write(mark(installation), "").is_err(), Ordering::Relaxed);
    }
}

pub fn recovered(installation: &Installation, courier: &mut Courier) {
    let was_marked = std::fs::remove_file(mark(installation)).is_ok();
    if HAS_TOLD.swap(false, Ordering::Relaxed) || was_marked {
        send(installation, courier, "has recovered from", "It is working again.");
    }
}

/// Whether any operator has it.
fn send(installation: &Installation, courier: &mut Courier, label: &str, text: &str) -> bool {
    let to = installation.config.operators();
    let letter =
        Letter::of_text(format!("outbreakd {label}: it cannot use its database"), format!("{text}\n"));
    letter.seal(installation.config.sender(), &to, now()).is_ok_and(|message| {
        let messages: Vec<_> = to.iter().map(|to| (*to, &message)).collect();
        courier.send_now(&installation.config, &messages).iter().any(Result::is_ok)
    })
}
