//! Takes a case file into the ledger: the one path of the inbox, `import` and `check`.

mod delivery;
mod file;
mod outcome;
mod refill;
mod sources;

pub use file::{Origin, take};
pub use outcome::Outcome;
