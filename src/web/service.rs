//! What the pages need to know of the running daemon.

use std::sync::Arc;

use crate::installation::Installation;

pub trait Service: Send + Sync {
    /// The settings in use, which a reload replaces.
    fn installation(&self) -> Arc<Installation>;

    /// What is wrong with the daemon itself, which the database cannot tell.
    fn fault(&self) -> Option<String>;
}

pub type Handle = Arc<dyn Service>;
