//! Finds the inbox's new files and loads each once it has settled. Files are never changed.

use std::collections::HashMap;
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use anyhow::{Context, Result};

use crate::health::INBOX_ERROR;
use crate::ingest::content;
use crate::installation::Installation;
use crate::intake::{self, Origin};
use crate::store::{Store, is_database_error};

const DEEPEST: usize = 6;

#[derive(Default)]
pub struct Inbox {
    /// The files that are still changing, each with its stamp and since when it has had it.
    fresh: HashMap<PathBuf, (String, Instant)>,
}

/// Changes whenever a file's content or permissions do.
fn stamp(metadata: &Metadata) -> String {
    format!(
        "{} {}.{} {}.{}",
        metadata.len(),
        metadata.mtime(),
        metadata.mtime_nsec(),
        metadata.ctime(),
        metadata.ctime_nsec()
    )
}

/// The names that programs give to files which they are still writing, or keep for themselves.
fn is_temporary(name: &str) -> bool {
    let name = name.to_lowercase();
    let endings = ["~", ".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", ".swp", ".lock"];
    let companions_of_dbase = [".cpg", ".dbt", ".fpt", ".cdx", ".mdx"];
    name.starts_with(['.', '~'])
        || endings.iter().chain(&companions_of_dbase).any(|end| name.ends_with(end))
        || ["thumbs.db", "desktop.ini", "lost+found"].contains(&&*name)
}

fn list(folder: &Path, depth: usize, files: &mut Vec<(PathBuf, Metadata)>, errors: &mut Vec<String>) {
    let entries = match std::fs::read_dir(folder) {
        Ok(entries) => entries,
        Err(error) => {
            return errors.push(format!(
                "{}: {error}. Check that it exists and that this user may read it.",
                folder.display()
            ));
        }
    };
    for path in entries
        .flatten()
        .filter(|entry| !is_temporary(&entry.file_name().to_string_lossy()))
        .map(|entry| entry.path())
    {
        match std::fs::metadata(&path) {
            Ok(metadata) if metadata.is_file() => files.push((path, metadata)),
            Ok(metadata) if metadata.is_dir() && depth < DEEPEST => list(&path, depth + 1, files, errors),
            Err(error) if error.kind() != std::io::ErrorKind::NotFound => {
                errors.push(format!("{}: {error}.", path.display()))
            }
            _ => {}
        }
    }
}

/// A share that is not mounted leaves an empty folder, which is not the one that held the files.
fn find_swap(store: &Store, inbox: &Path, is_empty: bool) -> Result<Option<String>> {
    let Ok([own, parent]) = inbox.metadata().and_then(|own| Ok([own, inbox.join("..").metadata()?])) else {
        return Ok(None);
    };
    // Some shares number their files anew at each mount, and devices change at a restart.
    let folder = if own.dev() == parent.dev() { own.ino().to_string() } else { "a mount".to_string() };
    let key = format!("folder at {}", inbox.display());
    match store.meta::<String>(&key)? {
        Some(known) if known == folder => Ok(None),
        Some(_) if is_empty && folder != "a mount" => Ok(Some(format!(
            "{} is empty, and is not the folder that was there before. If it is a share, mount it again. If it \
             was made anew on purpose, this ends with its first file.",
            inbox.display()
        ))),
        _ => store.set_meta(&key, folder).map(|()| None),
    }
}

impl Inbox {
    /// Loads what has settled, oldest first, while `go_on` allows. Returns how long until the next fresh
    /// file will have settled, if there is one.
    pub fn scan(
        &mut self,
        installation: &Installation,
        store: &Store,
        go_on: &dyn Fn() -> bool,
    ) -> Result<Option<Duration>> {
        let (mut files, mut errors) = (Vec::new(), Vec::new());
        list(&installation.config.inbox, 0, &mut files, &mut errors);
        if errors.is_empty() {
            errors.extend(find_swap(store, &installation.config.inbox, files.is_empty())?);
        }
        let error = errors.join("\n");
        if store.meta::<String>(INBOX_ERROR)?.unwrap_or_default() != error {
            errors.iter().for_each(|error| tracing::error!("cannot read the inbox: {error}"));
            store.set_meta(INBOX_ERROR, &error)?;
        }
        let mut seen = store.seen()?;
        files.retain(|(path, metadata)| seen.remove(&*path.to_string_lossy()) != Some(stamp(metadata)));
        if errors.is_empty() && !seen.is_empty() {
            store.write(|| seen.keys().try_for_each(|gone| store.forget_seen(gone)))?;
        }
        files.sort_by(|a, b| {
            (a.1.mtime(), a.1.mtime_nsec(), &a.0).cmp(&(b.1.mtime(), b.1.mtime_nsec(), &b.0))
        });
        let settle = installation.config.watch.settle.duration();
        let (mut earlier, mut wait) = (std::mem::take(&mut self.fresh), None);
        let mut settled = Vec::new();
        for (path, metadata) in files {
            let stamp = stamp(&metadata);
            let since = earlier
                .remove(&path)
                .filter(|(old, _)| *old == stamp)
                .map_or_else(Instant::now, |(_, since)| since);
            // A server's clock may be ahead of ours, so having watched the file for long enough also counts.
            let changed =
                UNIX_EPOCH + Duration::new(metadata.ctime().max(0) as u64, metadata.ctime_nsec() as u32);
            let age = SystemTime::now().duration_since(changed).unwrap_or_default().max(since.elapsed());
            if age < settle {
                wait = wait.into_iter().chain([settle - age]).min();
                self.fresh.insert(path, (stamp, since));
            } else {
                settled.push((path, stamp));
            }
        }
        for (path, stamp) in settled.iter().take_while(|_| go_on()) {
            if !load(installation, store, path, stamp)? {
                wait = wait.or(Some(settle));
            }
        }
        Ok(wait)
    }
}

/// Returns false if the file changed while it was read. Only the database's errors are errors.
fn load(installation: &Installation, store: &Store, path: &Path, stamp_before: &str) -> Result<bool> {
    let name = path.to_string_lossy();
    let bytes = content::read(path);
    if std::fs::metadata(path).ok().is_none_or(|metadata| stamp(&metadata) != stamp_before) {
        return Ok(false);
    }
    // What the system would not let us read may be readable next time, unchanged.
    let is_passing = bytes.as_ref().is_err_and(|error| {
        error.downcast_ref::<std::io::Error>().is_some_and(|e| e.raw_os_error().is_some())
    });
    let mark = || store.mark_seen(&name, stamp_before, None);
    match bytes
        .and_then(|bytes| intake::take(installation, store, path, bytes, Origin::Inbox, mark))
        .with_context(|| name.to_string())
    {
        Ok(outcome) => {
            tracing::info!("{name}: {}", outcome.summary());
            outcome.remarks(10).iter().for_each(|remark| tracing::warn!("{name}: {remark}"));
        }
        Err(error) if is_database_error(&error) => return Err(error),
        Err(error) => {
            let reason = format!("{error:#}");
            if !is_passing || !store.refusals()?.contains(&(name.to_string(), reason.clone())) {
                tracing::error!("refused {reason}");
                store.mark_seen(&name, if is_passing { "" } else { stamp_before }, Some(&reason))?;
            }
        }
    }
    Ok(true)
}
