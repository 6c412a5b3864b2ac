//! The way back from a copy of the database.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use rusqlite::Connection;

use super::database::{MIGRATIONS, Store, explain, hand_to_folder_owner};

impl Store {
    /// Opens a backup without changing it, and checks that it is whole and ours.
    pub(super) fn open_backup(path: &Path) -> Result<Self> {
        let store =
            Self::new(Connection::open_with_flags(path, rusqlite::OpenFlags::SQLITE_OPEN_READ_ONLY)?)?;
        if store.version(MIGRATIONS.len())? == 0 {
            bail!("it is empty");
        }
        store.verify().map(|()| store)
    }

    /// Puts a backup in the database's place, and returns where the old database has gone, if there was one.
    pub fn restore(backup: &Path, database: &Path, now: i64) -> Result<Option<PathBuf>> {
        backup.metadata()?;
        let database = &database.canonicalize().unwrap_or(database.into());
        let copy = database.with_added_extension("restored");
        Self::open_backup(backup).map_err(explain)?.back_up(&copy)?;
        hand_to_folder_owner(&copy);
        let moment = chrono::DateTime::from_timestamp(now, 0).unwrap_or_default().format("%Y%m%d-%H%M%S");
        let kept = database.exists().then(|| database.with_added_extension(format!("replaced-{moment}")));
        // A log left behind would be applied to the wrong database.
        for ending in ["", "-wal", "-shm"] {
            let with_ending =
                |path: &Path| PathBuf::from(OsString::from_iter([path.as_os_str(), ending.as_ref()]));
            match &kept {
                _ if !with_ending(database).exists() => {}
                Some(kept) => std::fs::rename(with_ending(database), with_ending(kept))?,
                None => std::fs::remove_file(with_ending(database))?,
            }
        }
        std::fs::rename(copy, database)?;
        Ok(kept)
    }
}
