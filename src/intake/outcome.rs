//! What became of a file, in words.

use crate::ingest::cases::Account;
use crate::ledger::Effect;

pub struct Outcome {
    /// The path from which the same bytes were loaded before, if they were.
    pub copy_of: Option<String>,
    /// In how many cells or cases a copy filled in groups.
    pub refilled: usize,
    pub effect: Effect,
    pub account: Account,
    pub diseases: Vec<String>,
}

impl Outcome {
    pub fn summary(&self) -> String {
        if let Some(path) = &self.copy_of {
            let change = match self.refilled {
                0 => "nothing changes".to_string(),
                rows => format!("it fills in the groups of {rows} cells or cases, and no count changes"),
            };
            return format!("a copy of {path}, which is already loaded; {change}");
        }
        let Effect { raised, lowered, removed, moved, .. } = self.effect;
        let mut summary = self.account.summary();
        if raised + lowered + removed + moved > 0 {
            summary += &format!("; it corrects stored cells: {raised} rise, {lowered} fall, {removed} go");
        }
        if moved > 0 {
            summary += &format!(", {moved} move");
        }
        summary
    }

    fn warnings(&self) -> Vec<String> {
        let Effect { beyond, fallen, .. } = self.effect;
        let mut warnings = self.account.warnings.clone();
        if beyond > 0 {
            warnings.push(format!(
                "it starts or ends within a period, and {beyond} stored cells of that period's other days go; if its \
                 files cover parts of periods, undo it and set revisions = \"cells\""
            ));
        }
        if fallen > 0 {
            warnings.push(format!(
                "{fallen} running totals fall below the stored ones, and are taken as corrections of the periods \
                 before; if they start again each year, undo its source's files and set resets_yearly = true"
            ));
        }
        warnings
    }

    /// The warnings, and the first `most` of the rows that were set aside.
    pub fn remarks(&self, most: usize) -> Vec<String> {
        let warnings = self.warnings().into_iter().map(|warning| format!("warning: {warning}"));
        let problems =
            self.account.list_problems(most).into_iter().map(|problem| format!("set aside: {problem}"));
        warnings.chain(problems).collect()
    }
}
