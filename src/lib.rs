//! outbreakd watches case files for notifiable diseases, finds outbreaks and emails public-health
//! staff. The library exists to serve the binary; its one entry point is [`run`].

mod calendar;
mod cli;
mod geography;
mod model;

pub use cli::run;
