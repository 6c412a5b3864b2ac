//! Takes a case file into the ledger: the one path of the inbox, `import` and `check`.

mod delivery;
mod details;
mod file;
mod outcome;
mod refill;
mod sources;

pub use details::expire;
pub use file::{Origin, take};
pub use outcome::Outcome;
