//! The days that a row speaks for.

use super::{Collector, Converter, Refusal};
use crate::calendar::{PeriodError, Span, date};
use crate::ingest::cases::plan::Place;
use crate::ingest::quote;
use crate::ingest::table::Row;

impl Converter<'_> {
    pub(super) fn parse(&mut self, collector: usize, text: &str, what: &str) -> Result<Span, Refusal> {
        let Collector { spans, reading, .. } = &mut self.collectors[collector];
        let parsed = spans.get(text).cloned().unwrap_or_else(|| {
            let parsed = reading.parse(text);
            (spans.len() < 100_000).then(|| spans.insert(text.to_string(), parsed.clone()));
            parsed
        });
        parsed.map_err(|error| match error {
            PeriodError::NeedsOrder | PeriodError::NeedsYear => {
                Refusal::Fatal(format!("{} {error}", quote(text)))
            }
            _ => Refusal::SetAside(format!("{what} {} {error}", quote(text))),
        })
    }

    pub(super) fn span(
        &mut self,
        collector: usize,
        row: &Row<'_>,
        text: &str,
        is_empty: bool,
    ) -> Result<Span, Refusal> {
        let has_own_year = || text.len() >= 6 && text.bytes().filter(u8::is_ascii_digit).count() >= 5;
        let span = match (self.plan.period, self.plan.year.map(|column| row.get(column))) {
            (Place::FileName, _) => match self.plan.named {
                Some(span) => span,
                None => self.parse(collector, &self.source.year.unwrap_or(0).to_string(), "year")?,
            },
            (_, Some(year)) if !has_own_year() => {
                let (year, number) = (year.trim_end_matches(".0"), text.trim_end_matches(".0"));
                let is_weekly = self.plan.unit.is_none() && self.collectors[collector].calendar.is_weekly();
                let unit = match self.plan.month {
                    Some(column) => &format!("{}-", row.get(column).trim_end_matches(".0")),
                    None if is_weekly && number.parse::<u8>().is_ok() => "W",
                    None => "",
                };
                let number = if number.is_empty() { "?" } else { number };
                self.parse(collector, &format!("{year}-{unit}{number}"), "period")?
            }
            _ => self.parse(collector, text, "period")?,
        };
        let calendar = self.collectors[collector].calendar;
        // A day's grace allows for a sender whose clock is in another zone.
        if span.first > self.context.today + 1 {
            let message =
                format!("period {} starts on {}, in the future; correct it", quote(text), date(span.first));
            return Err(if is_empty && self.plan.is_wide() {
                Refusal::Skip("empty future periods")
            } else {
                Refusal::SetAside(message)
            });
        }
        if self.horizon.is_some_and(|horizon| span.first >= horizon) {
            let advice = "correct it, or send it in a file of its own";
            return Err(Refusal::SetAside(format!(
                "period {} lies long after all other rows; {advice}",
                quote(text)
            )));
        }
        if span.first < span.last && calendar.roll_up(span).is_none() {
            let (text, noun) = (quote(text), calendar.noun());
            let message = format!(
                "period {text} ({}) does not fit in one {noun} of this disease; send finer data, or change `period` \
                 for the disease or `weeks` for the source",
                span.dates()
            );
            return Err(if self.periods.len() <= 1 {
                Refusal::Fatal(message)
            } else {
                Refusal::SetAside(message)
            });
        }
        Ok(span)
    }
}
