//! The case mix: what each group is expected to have of all cases.
//!
//! expected = all cases' expected × the share that is typed × the group's share × its tilt in the area
//!
//! A group thus inherits the baseline's seasons, delays, batches and shifts. Groups in several fields
//! multiply, times how much more often their values have come together than that.

mod expected;
mod history;
mod parts;
mod tally;
mod tilt;
mod typing;

pub use expected::{Learnt, Mix, PartModel, Periods};
pub use parts::{Catalogue, Part};
#[cfg(test)]
pub use tally::STRAY_SHARE;
pub use tally::{Association, Tally};
