//! Takes a case file into the ledger: the one path of the inbox, `import`, `accept` and `check`.

mod delivery;
mod details;
mod file;
mod habits;
mod outcome;
mod refill;
mod sources;
mod unsaid;

pub use details::expire;
pub use file::{Intake, Origin};
pub use outcome::{Held, Outcome};
