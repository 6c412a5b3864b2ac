//! The cases that a signal is about.

use serde::{Deserialize, Serialize};

/// For some fields, the values that belong, as the files spell them. With no field it is all cases.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Group(pub Vec<(String, Vec<String>)>);

impl Group {
    pub const ALL: Self = Self(Vec::new());

    pub fn is_all(&self) -> bool {
        self.0.is_empty()
    }

    /// The cases that are in both. It may name a field twice.
    pub fn and(&self, other: &Self) -> Self {
        let further = other.0.iter().filter(|condition| !self.0.contains(condition));
        Self(self.0.iter().chain(further).cloned().collect())
    }
}
