//! Deliveries, corrections, imports, undos and restarts, against a plain model in memory.

mod checks;
mod kept;
mod model;
mod random;
mod run;
