//! The region's total against its own past, which the baseline's level would otherwise absorb.

mod forecasts;
mod records;
mod rise;
pub mod season;
mod totals;

pub use rise::Region;
