//! What each file said, and what follows from all of them in order. No files, SQL or clock.
//!
//! A [`Delivery`] never changes once it is stored. The present, the counts at an earlier time and the
//! counts after an undo are all one [`Fold`], each over the deliveries that its [`View`] lets stand.

mod arrivals;
mod categories;
mod delivery;
mod effect;
mod fold;
pub mod habits;
mod inherit;
mod listing;
mod pending;
mod refill;
mod repeats;
mod standing;
mod tally;
mod totals;

pub use categories::Categories;
pub use delivery::{CaseKey, Category, Delivery, FileNumber, Ids, Measure, Revisions, Row, Statement, Value};
pub use effect::{Comparison, Effect};
pub use fold::{Fold, Life};
pub use inherit::inherit;
pub use listing::{Listed, Listing, Wanted, detail_key};
pub use pending::Pending;
pub use refill::Refill;
pub use repeats::{Difference, Repeats};
pub use standing::{Record, Standing, View};
pub use tally::{Tally, TooCoarse};
