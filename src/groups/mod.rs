//! The kinds of case within a disease: by type, age, sex, or whatever else `groups` names.

pub mod age;
mod cases;
mod fields;
mod group;
mod profile;
pub mod spelling;
pub mod strata;

pub use cases::{GroupCases, Groups};
pub use fields::Field;
pub use group::Group;
pub use profile::{Grouping, Profile, ProfileId};
