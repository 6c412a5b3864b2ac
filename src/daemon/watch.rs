//! File events. They only prompt a scan, since network shares send none.

use std::os::unix::fs::MetadataExt;
use std::path::Path;

use notify::{EventKindMask, RecommendedWatcher, RecursiveMode, Watcher};

use super::shared::Bell;

#[derive(Default)]
pub struct Watch {
    watcher: Option<RecommendedWatcher>,
    /// The folder's device, inode and birth, which differ once it is replaced.
    folder: Option<(u64, u64, Option<std::time::SystemTime>)>,
}

impl Watch {
    /// Watches `inbox` afresh unless it is still the same folder. `None` stops watching.
    pub fn renew(&mut self, inbox: Option<&Path>, bell: &Bell) {
        let folder = inbox
            .and_then(|inbox| inbox.metadata().ok())
            .map(|found| (found.dev(), found.ino(), found.created().ok()));
        if std::mem::replace(&mut self.folder, folder) == folder {
            return;
        }
        let start = |inbox: &Path| {
            let bell = bell.clone();
            // The default would also report our own reading.
            let config = notify::Config::default().with_event_kinds(EventKindMask::CORE);
            let mut watcher = RecommendedWatcher::new(move |_| bell.ring(), config)?;
            watcher.watch(inbox, RecursiveMode::Recursive).map(|()| watcher)
        };
        self.watcher = inbox.filter(|_| folder.is_some()).and_then(|inbox| {
            start(inbox)
                .inspect_err(|error| tracing::warn!("no file events ({error}); the timed scan goes on"))
                .ok()
        });
    }

    /// Whether the inbox is gone, and so should be looked for often.
    pub fn is_lost(&self) -> bool {
        self.folder.is_none()
    }
}
