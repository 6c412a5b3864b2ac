//! Copies of the database, and the way back from one.

use std::ffi::OsString;
use std::fs::Permissions;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use rusqlite::Connection;

use super::{MIGRATIONS, Store, explain};

impl Store {
    /// A consistent copy, which appears under its name only once it is whole.
    pub fn back_up(&self, path: &Path) -> Result<()> {
        let partial = path.with_added_extension("partial");
        let _ = std::fs::remove_file(&partial);
        self.run("VACUUM INTO ?1", [partial.to_str().context("its name is not valid Unicode")?])?;
        Self::new(Connection::open(&partial)?)?.verify()?;
        std::fs::File::open(&partial)?.sync_all()?;
        Ok(std::fs::rename(&partial, path)?)
    }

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

/// A database that root has made must still be the service's, and its alone. Anyone else cannot change owners, and need not.
pub(super) fn hand_to_folder_owner(path: &Path) {
    let folder = path.parent().and_then(|folder| folder.metadata().ok());
    if let Some(folder) = folder.filter(|folder| path.metadata().is_ok_and(|file| file.uid() != folder.uid()))
        && std::os::unix::fs::chown(path, Some(folder.uid()), Some(folder.gid())).is_ok()
    {
        let _ = std::fs::set_permissions(path, Permissions::from_mode(0o600));
    }
}
