//! Sets and lifts mutes.

use anyhow::{Result, ensure};

use crate::installation::Installation;
use crate::report::letter::Letter;
use crate::report::pages::mutes::describe_mute;
use crate::report::words::capitalised;
use crate::store::{Action, Store};

/// Lifts the mutes on a disease and area, whatever code the area had when they were set.
pub fn lift(installation: &Installation, store: &Store, action: &Action) -> Result<()> {
    let area = |mute: &Action| mute.area.as_ref().map(|code| installation.area(code).ok());
    let mut mutes = store.mutes(installation.day_at(action.acted_at))?;
    mutes.retain(|mute| mute.disease == action.disease && area(mute) == area(action));
    ensure!(!mutes.is_empty(), "there is no such mute; `outbreakd status` lists them");
    store.write(|| {
        mutes.into_iter().try_for_each(|mute| store.mute(&Action { area: mute.area, ..action.clone() }))
    })
}

/// A mute holds for everyone, so those on duty hear of one that a route's reader sets.
pub fn set_and_tell(installation: &Installation, store: &Store, mute: &Action) -> Result<()> {
    let (to, what) = (installation.config.duty(), capitalised(&describe_mute(installation, mute)));
    let text = format!(
        "{what}\n\nNobody gets its alerts until then. To lift it, use the pages or `outbreakd unmute`.\n"
    );
    let letter = Letter::of_text(
        format!("Muted by {}: {}", mute.who, mute.disease.as_deref().unwrap_or("every disease")),
        text,
    );
    store.write(|| {
        store.mute(mute)?;
        store.queue(&letter.seal(installation.config.sender(), &to, mute.acted_at)?, &to, mute.acted_at)
    })
}
