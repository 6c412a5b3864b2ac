//! Text, maps, charts and pages.

pub mod csv;
