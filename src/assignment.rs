//! Gives an episode to someone, and tells them.

use anyhow::{Context, Result, ensure};

use crate::alert::Episode;
use crate::config::WEBHOOK;
use crate::installation::{Installation, now};
use crate::report::letter::Letter;
use crate::report::summary::summary;
use crate::store::Store;

/// `assignee` is an address from the settings, so that no form can send case data elsewhere.
pub fn assign(
    installation: &Installation,
    store: &Store,
    id: i64,
    assignee: &str,
    note: &str,
    who: &str,
) -> Result<()> {
    store.write(|| {
        let (disease, episode) = installation
            .episode(store, id)?
            .with_context(|| format!("there is no episode {id}; `outbreakd alerts` lists them"))?;
        let candidates = installation.assignees(disease.name, &episode.areas);
        ensure!(
            candidates.contains(&assignee),
            "{assignee:?} cannot be told of it; choose among {}, or add the address to `staff` under [email]",
            candidates.join(", ")
        );
        store.assign(id, assignee, note, who, now())?;
        let episode = Episode { assignee: Some(assignee.into()), ..episode };
        let recipient =
            installation.recipients.iter().find(|own| own.address == assignee && own.address != WEBHOOK);
        let mask = recipient.and_then(|own| own.mask_for(disease.name, &episode, &episode.areas));
        let [title, counts] =
            summary(disease, &episode, mask.unwrap_or(installation.general_audience().mask));
        let mut paragraphs =
            vec![format!("{who} has assigned episode {id} to you."), format!("{title}\n{counts}")];
        paragraphs.extend((!note.is_empty()).then(|| format!("Note: {note}")));
        paragraphs.push(match &installation.config.web {
            Some(web) => format!("{}/episodes/{id}", web.url()),
            None => format!("To list its cases: outbreakd cases --episode {id}"),
        });
        let mut letter = Letter::of_text(format!("Assigned to you: {title}"), paragraphs.join("\n\n") + "\n");
        letter.follows.extend(store.thread(id, assignee)?);
        let message = letter.seal(installation.config.sender(), &[assignee], now())?;
        store.queue(&message, &[assignee], now())?;
        if mask.is_some_and(|mask| mask < installation.general_audience().mask) {
            store.restrict(&message)?;
        }
        store.start_thread(id, assignee, &message.message_id)
    })
}
