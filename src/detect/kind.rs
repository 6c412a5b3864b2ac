//! The kinds of finding.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Cluster,
    Area,
    Region,
    Rule,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Cluster => "cluster",
            Self::Area => "area",
            Self::Region => "region",
            Self::Rule => "rule",
        }
    }

    /// Its part of the false alarms that `min_recurrence` allows. The parts sum to over 1
    /// because the other gates stop many of the findings that pass this one.
    pub fn budget(self) -> f64 {
        match self {
            Self::Cluster => 1.0,
            Self::Area => 0.04,
            Self::Region => 0.12,
            Self::Rule => 1.0,
        }
    }

    pub fn is_local(self) -> bool {
        matches!(self, Self::Cluster | Self::Area)
    }
}
