//! Expected counts and their noise.
//!
//! expected = the area's share × the region's level × the share of reports that are in
//!
//! `filter` makes them in one pass through the history, from the other files' parts.

mod delay;
mod expected;
mod filter;
mod level;
mod local_seasons;
mod newcomers;
mod noise;
mod offices;
mod outbreaks;
mod people;
mod shares;
mod shifts;
pub mod swell;
mod waves;

pub use expected::Baseline;
