//! Whether a file is like its source's others: in its span, its areas, its columns and what it changes.
//!
//! A flaw that would delete, double or move many stored cases holds the file. A lesser one is loaded, and
//! the operator is told. More cases than usual is never a flaw, since that is what an outbreak looks like.

mod areas;
mod changes;
mod columns;
mod flaw;
mod outline;
mod past;
pub mod span;

pub use columns::Shape;
pub use flaw::{Flaw, Verdict};
pub use outline::Outline;
pub use past::Past;

use super::effect::Effect;
use crate::calendar::{Day, Span};

/// What a file is taken to say of the times and places for which it has no rows.
#[derive(Default)]
pub struct Reach {
    /// The days that it speaks for.
    pub span: Option<Span>,
    /// The areas whose silence does not mean zero, each with the day from which on.
    pub unreported: Vec<(usize, Day)>,
    pub shape: Shape,
    flaws: Vec<Flaw>,
}

/// A file beside what its source has sent before.
pub struct Check<'a> {
    pub file: &'a Outline<'a>,
    pub past: &'a Past,
}

impl Check<'_> {
    /// Comes before the file is stored, since its effect depends on it.
    pub fn reach(&self) -> Reach {
        let mut flaws = Vec::new();
        let span = span::spoken_for(self.file, self.past, &mut flaws);
        let unreported =
            span.map_or(Vec::new(), |span| areas::unreported(self.file, self.past, span, &mut flaws));
        flaws.extend(areas::displaced(self.file, self.past));
        let names_every_area = areas::names_every_area(self.file, &unreported);
        Reach { span, unreported, shape: Shape { names_every_area, ..self.file.shape.clone() }, flaws }
    }

    /// `effects` has one for each disease.
    pub fn verdict(&self, reach: Reach, effects: &[Effect]) -> Verdict {
        let mut verdict = Verdict { holds: Vec::new(), remarks: reach.flaws };
        columns::judge(&self.file.shape, self.past.shapes.first(), effects, &mut verdict);
        for effect in effects {
            changes::judge(self.file, self.past, effect, &mut verdict);
        }
        verdict
    }
}
