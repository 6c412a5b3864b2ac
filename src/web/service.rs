//! What the pages need to know of the running daemon.

use std::sync::Arc;

use crate::installation::Installation;
use crate::report::pages::Cache;

pub trait Service: Send + Sync {
    /// The settings in use, which a reload replaces, with the analyses made under them.
    fn cache(&self) -> Arc<Cache>;

    fn installation(&self) -> Arc<Installation> {
        Arc::clone(&self.cache().installation)
    }

    /// Has what a form asked for done now, and not at the next scan.
    fn wake(&self);

    /// What is wrong with the daemon itself, which the database cannot tell.
    fn fault(&self) -> Option<String>;
}

pub type Handle = Arc<dyn Service>;
