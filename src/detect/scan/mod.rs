//! The scan: one search over groups, zones of every size, and spans of up to a quarter of a year.
//!
//! score = Σ prior(group) · prior(zone) · prior(span) · surprise(the group's cases in the zone and span)
//!
//! The priors sum to 1, so chance gives a score above b about once in b periods; see `model::surprise`.
//! The largest term is named for the simplest group that explains it, and its excess is taken out. What the
//! score loses by that is the discovery's own, and the search goes on in what is left.

mod discover;
mod extent;
mod naming;
mod shared_error;
mod spans;
mod sweep;
mod table;
#[cfg(test)]
mod tests;

pub use discover::{Discovery, discover};
