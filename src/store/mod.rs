//! All SQL: opening the database, and one file of queries for each thing that it keeps.

mod actions;
mod backup;
mod database;
mod deliveries;
mod diseases;
mod episodes;
mod files;
mod fits;
mod grid;
mod habits;
mod inbox;
mod outbox;
mod series;
mod statements;

pub use actions::Action;
pub use database::{Store, is_database_error};
pub use diseases::Progress;
pub use files::{FileRecord, NewFile, Receipt};
pub use grid::Grid;
pub use habits::FlawRecord;
pub use inbox::Refusal;
pub use outbox::{Message, Parcel};
pub use statements::Selection;
