//! Days, the periods that they fall in, and how both are written.

mod parse;
mod periods;
mod span;
mod time;

pub use parse::{DateOrder, PeriodError, Reading, Unit};
pub use periods::Calendar;
pub use span::{Span, date, day, fractional_year};
pub use time::{Day, Period};
