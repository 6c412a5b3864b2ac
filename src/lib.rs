//! outbreakd watches case files for notifiable diseases, finds outbreaks and emails public-health
//! staff. The library exists to serve the binary; its one entry point is [`run`].

mod alert;
mod calendar;
mod cli;
mod config;
mod daemon;
mod deliver;
mod detect;
mod fit;
mod geography;
mod health;
mod ingest;
mod installation;
mod model;
mod report;
mod store;
mod web;

pub use cli::run;

/// Turns a panic into an error, so that one bad file or fit cannot stop the rest.
fn contain<T>(work: impl FnOnce() -> T) -> anyhow::Result<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).map_err(|panic| {
        let text =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        anyhow::anyhow!("internal error: {}", text.unwrap_or("unknown"))
    })
}
