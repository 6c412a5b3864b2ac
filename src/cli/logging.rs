//! Logs go to the journal under systemd, and otherwise to standard error.

use std::io::IsTerminal;
use std::os::unix::fs::MetadataExt;

use tracing_subscriber::prelude::*;
use tracing_subscriber::{EnvFilter, fmt};

/// Only the daemon says what goes well. `OUTBREAKD_LOG` sets another level.
pub fn start(is_daemon: bool) {
    let usual = if is_daemon { "outbreakd=info" } else { "outbreakd=warn" };
    let filter = EnvFilter::try_from_env("OUTBREAKD_LOG").unwrap_or_else(|_| usual.into());
    let journal = writes_to_journal().then(tracing_journald::layer).and_then(Result::ok);
    let text = journal.is_none().then(|| {
        let layer = fmt::layer().with_writer(std::io::stderr).with_target(false).log_internal_errors(false);
        layer.with_ansi(std::io::stderr().is_terminal())
    });
    tracing_subscriber::registry().with(filter).with(journal).with(text).init();
}

/// A shell started by a service inherits the variable, so it must match the stream itself.
fn writes_to_journal() -> bool {
    let own = std::fs::metadata("/proc/self/fd/2").map(|stream| format!("{}:{}", stream.dev(), stream.ino()));
    std::env::var("JOURNAL_STREAM").is_ok_and(|journal| own.is_ok_and(|own| own == journal))
}
