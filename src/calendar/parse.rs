//! Reads dates, weeks, months, quarters and years in their usual spellings.

use std::fmt;

use chrono::NaiveDate;
use jiff::tz::TimeZone;
use serde::Deserialize;

use super::{Calendar, Day, Period, Span, day};

const YEARS: std::ops::RangeInclusive<u32> = 1900..=2200;
/// Spreadsheets count days from 1899-12-30.
const SPREADSHEET_EPOCH: Day = Day(-25_569);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
    YearFirst,
    /// SaTScan's rule: the year comes first, unless the last number has four digits and so the month does.
    #[serde(skip)]
    Satscan,
}

/// What a bare number beside a year counts, as in `2024-08`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unit {
    Week,
    Month,
    Quarter,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum PeriodError {
    Unreadable,
    NoSuchDate,
    NoSuchWeek(u32),
    NeedsOrder,
    NeedsYear,
}

impl fmt::Display for PeriodError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unreadable => {
                write!(f, "is not a date or period; write it like 2024-03-05, 2024-W10 or 2024-03")
            }
            Self::NoSuchDate => write!(f, "is not a day of the calendar; correct the date"),
            Self::NoSuchWeek(year) => write!(f, "is not a week: {year} has no such week; correct the number"),
            Self::NeedsOrder => write!(
                f,
                "could be day-first or month-first; set date_order = \"day-first\" or \"month-first\""
            ),
            Self::NeedsYear => write!(f, "has no year; set year = 2024 or period_from_name = true"),
        }
    }
}

/// What is known about a column of periods, beyond the text of one value.
#[derive(Debug, Clone)]
pub struct Reading {
    /// The week system of numbered weeks.
    pub weeks: Calendar,
    pub unit: Option<Unit>,
    pub order: Option<DateOrder>,
    /// The zone in which instants fall on a day. Without one, the written day counts.
    pub zone: Option<TimeZone>,
    pub year: Option<u32>,
    pub calendar: Calendar,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Token {
    /// The value and its number of digits.
    Number(u32, usize),
    Unit(Unit),
    Month(u32),
}

impl Reading {
    pub fn new(calendar: Calendar) -> Self {
        let weeks = if calendar == Calendar::MmwrWeek { calendar } else { Calendar::Week };
        Self { weeks, unit: None, order: None, zone: None, year: None, calendar }
    }

    pub fn parse(&self, text: &str) -> Result<Span, PeriodError> {
        use Token::{Month, Number};
        let text = text.trim();
        if let Some(day) = self.instant(text) {
            return Ok(Span::single(day));
        }
        let text = without_time(text);
        match tokens(text).ok_or(PeriodError::Unreadable)?[..] {
            [Number(year, 4)] | [Number(year, 4), Number(0, 1)] => years(year, year),
            [Number(year, 2)] if self.calendar.per_year() <= 1.0 && self.unit.is_none() => {
                years(full_year(year), full_year(year))
            }
            [Number(first, 4), Number(last, 4)] => years(first, last),
            [Number(serial, 5)] | [Number(serial, 5), Number(..)] if serial >= 22_000 => {
                Ok(Span::single(SPREADSHEET_EPOCH + serial as i32))
            }
            [Number(n, 5)] if self.unit.is_some() => self.numbered(n / 10, n % 10, self.unit),
            [Number(n, 6)] | [Number(n, 6), Number(0, 1)] => {
                let weekly = self.calendar.days() <= 7.0;
                self.numbered(n / 100, n % 100, self.unit.or(weekly.then_some(Unit::Week)))
            }
            [Number(n, 8)] | [Number(n, 8), Number(0, 1)] => civil(n / 10_000, n / 100 % 100, n % 100),
            [Number(year, 4), Number(n, 1..=2)] | [Number(n, 1..=2), Number(year, 4)] => {
                self.numbered(year, n, self.unit)
            }
            [Number(year, 4), Token::Unit(unit), Number(n, 1..=2)]
            | [Token::Unit(unit), Number(n, 1..=2), Number(year, 4)]
            | [Token::Unit(unit), Number(year, 4), Number(n, 1..=2)]
            | [Number(n, 1..=2), Token::Unit(unit), Number(year, 4)] => self.numbered(year, n, Some(unit)),
            [Number(year, 4), Token::Unit(Unit::Week), Number(week, 2), Number(weekday @ 1..=7, 1)] => {
                Ok(Span::single(self.numbered(year, week, Some(Unit::Week))?.first + weekday as i32 - 1))
            }
            [Token::Unit(unit), Number(n, 1..=2)] => self.in_known_year(n, Some(unit)),
            [Number(n, 1..=2)] if self.unit.is_some() || self.year.is_some() => {
                self.in_known_year(n, self.unit.or(self.calendar.is_weekly().then_some(Unit::Week)))
            }
            [Month(month), Number(year, 2)] if self.calendar.days() > 7.0 && self.year.is_none() => {
                self.numbered(full_year(year), month, Some(Unit::Month))
            }
            [Month(month)] => self.in_known_year(month, Some(Unit::Month)),
            [Month(month), Number(year, 4)] | [Number(year, 4), Month(month)] => {
                self.numbered(year, month, Some(Unit::Month))
            }
            [Number(year, 4), Number(month, 1..=2) | Month(month), Number(day, 1..=2)] => {
                civil(year, month, day)
            }
            [Number(day, 1..=2), Month(month), Number(year, 2 | 4)]
            | [Month(month), Number(day, 1..=2), Number(year, 2 | 4)] => civil(full_year(year), month, day),
            [Number(year, 2), Number(month, 1..=2), Number(day, 1)]
                if matches!(self.order, Some(DateOrder::YearFirst | DateOrder::Satscan)) =>
            {
                civil(full_year(year), month, day)
            }
            [Number(a, 1..=2), Number(b, 1..=2), Number(c, 2 | 4)] => {
                // Dotted dates are day-first wherever they are in use.
                match self.order.or(text.contains('.').then_some(DateOrder::DayFirst)) {
                    Some(DateOrder::DayFirst) => civil(full_year(c), b, a),
                    Some(DateOrder::MonthFirst) => civil(full_year(c), a, b),
                    Some(DateOrder::Satscan) if c >= 100 => civil(c, a, b),
                    Some(DateOrder::YearFirst | DateOrder::Satscan) => civil(full_year(a), b, c),
                    None => Err(PeriodError::NeedsOrder),
                }
            }
            _ => Err(PeriodError::Unreadable),
        }
    }

    /// Settles the date order and the unit where the column's values prove them.
    pub fn learn<'a>(&mut self, values: impl Iterator<Item = &'a str>) {
        let (mut day_first, mut month_first, mut weeks, mut months) = (0, 0, 0, 0);
        for text in values {
            match tokens(without_time(text.trim())).as_deref() {
                // 24-03-05 proves nothing, since it may start with its year.
                Some(&[.., Token::Number(_, 1..=2), Token::Number(_, 1..=2), Token::Number(_, 2)])
                    if text.contains('-') => {}
                Some(&[Token::Number(a, 1..=2), Token::Number(b, 1..=2), Token::Number(_, 2 | 4)]) => {
                    day_first += usize::from((13..=31).contains(&a) && b <= 12);
                    month_first += usize::from((13..=31).contains(&b) && a <= 12);
                }
                Some(
                    &[Token::Number(_, 4), Token::Number(n, 1..=2)]
                    | &[Token::Number(n, 1..=2), Token::Number(_, 4)],
                ) => {
                    weeks += usize::from((13..=53).contains(&n));
                    months += usize::from(n <= 12);
                }
                _ => {}
            }
        }
        // One stray value must not outvote a column, nor turn its months into weeks.
        if day_first > 10 * month_first {
            self.order.get_or_insert(DateOrder::DayFirst);
        } else if month_first > 10 * day_first {
            self.order.get_or_insert(DateOrder::MonthFirst);
        }
        if weeks > 1 || (weeks == 1 && (months == 0 || self.calendar.is_weekly())) {
            self.unit.get_or_insert(Unit::Week);
        }
    }

    /// The first period, or failing that the first year, written in a file's name.
    pub fn find_in_name(&self, name: &str) -> Option<Span> {
        let digit = |i: usize| name.as_bytes().get(i).is_some_and(u8::is_ascii_digit);
        let starts = (0..name.len()).filter(|&i| digit(i) && (i == 0 || !digit(i - 1)));
        starts
            .flat_map(|start| (start + 4..=name.len().min(start + 12)).rev().map(move |end| (start, end)))
            .filter(|&(start, end)| digit(end - 1) && !digit(end) && !(end - start == 5 && digit(start + 4)))
            .find_map(|(start, end)| self.parse(name.get(start..end)?).ok())
    }

    fn instant(&self, text: &str) -> Option<Day> {
        const DAY_MILLISECONDS: i64 = 86_400_000;
        // pandas and ArcGIS write dates in JSON as milliseconds since 1970, a plain date as midnight in UTC.
        let local = match text.parse::<i64>().ok().filter(|_| text.len() == 13) {
            Some(milliseconds) => {
                let zone = self.zone.clone().filter(|_| milliseconds % DAY_MILLISECONDS != 0);
                zone.unwrap_or(TimeZone::UTC)
                    .to_datetime(jiff::Timestamp::from_millisecond(milliseconds).ok()?)
            }
            None => self.zone.as_ref()?.to_datetime(text.replace(" UTC", "Z").parse().ok()?),
        };
        let date = civil(local.year().try_into().ok()?, local.month() as u32, local.day() as u32);
        Some(date.ok()?.first)
    }

    fn in_known_year(&self, n: u32, unit: Option<Unit>) -> Result<Span, PeriodError> {
        self.numbered(self.year.ok_or(PeriodError::NeedsYear)?, n, unit)
    }

    fn numbered(&self, year: u32, n: u32, unit: Option<Unit>) -> Result<Span, PeriodError> {
        let start = years(year, year)?.first;
        let nth = |calendar: Calendar, most: u32| {
            let span = calendar.span(calendar.period_of(start) + n as i32 - 1);
            (1..=most).contains(&n).then_some(span).ok_or(PeriodError::Unreadable)
        };
        match unit.unwrap_or(Unit::Month) {
            Unit::Week => self.weeks.week(year as i32, n).ok_or(PeriodError::NoSuchWeek(year)),
            Unit::Month => nth(Calendar::Month, 12),
            Unit::Quarter => nth(Calendar::Quarter, 4),
        }
    }
}

fn years(first: u32, last: u32) -> Result<Span, PeriodError> {
    let valid = first <= last && YEARS.contains(&first) && YEARS.contains(&last);
    valid
        .then(|| Calendar::YEAR.span_of(Period(first as i32), Period(last as i32)))
        .ok_or(PeriodError::Unreadable)
}

fn civil(year: u32, month: u32, day_of_month: u32) -> Result<Span, PeriodError> {
    let date = NaiveDate::from_ymd_opt(year as i32, month, day_of_month).filter(|_| YEARS.contains(&year));
    date.map(|date| Span::single(day(date))).ok_or(PeriodError::NoSuchDate)
}

/// Two-digit years run from 1950 to 2049.
fn full_year(year: u32) -> u32 {
    match year {
        0..50 => 2000 + year,
        50..100 => 1900 + year,
        _ => year,
    }
}

fn without_time(text: &str) -> &str {
    let start = text.find(':').and_then(|colon| text[..colon].rfind([' ', 'T', 't']));
    start.map_or(text, |start| &text[..start])
}

fn tokens(text: &str) -> Option<Vec<Token>> {
    let mut found = Vec::new();
    let mut rest = text;
    loop {
        rest = rest.trim_start_matches(|c: char| c.is_whitespace() || "-/._,'–‑".contains(c));
        let Some(first) = rest.chars().next() else { return Some(found) };
        let numeric = first.is_ascii_digit();
        let length = rest.find(|c: char| if numeric { !c.is_ascii_digit() } else { !c.is_alphabetic() });
        let (word, tail) = rest.split_at(length.unwrap_or(rest.len()));
        if word.is_empty() || found.len() > 4 {
            return None;
        } else if numeric {
            // Only the fraction of a spreadsheet's day number is too long, and it is not used.
            found.push(Token::Number(word.parse().unwrap_or(u32::MAX), word.len()));
        } else {
            found.extend(meaning(&word.to_lowercase())?);
        }
        rest = tail;
    }
}

/// `Some(None)` for a word that adds nothing, such as a weekday.
fn meaning(word: &str) -> Option<Option<Token>> {
    const MONTHS: [&str; 12] = [
        "january januar janvier enero gennaio janeiro januari",
        "february februar février febrero febbraio fevereiro februari",
        "march märz mrz mars marzo março maart",
        "april avril abril aprile",
        "may mai mayo maggio maio mei",
        "june juni juin junio giugno junho",
        "july juli juillet julio luglio julho",
        "august août agosto augustus",
        "september septembre septiembre settembre setembro",
        "october oktober octobre octubre ottobre outubro",
        "november novembre noviembre novembro",
        "december dezember décembre diciembre dicembre dezembro",
    ];
    let abbreviates = |names: &str| word.len() >= 3 && names.split(' ').any(|name| name.starts_with(word));
    Some(match word {
        "w" | "wk" | "week" | "kw" | "cw" | "ew" | "se" | "woche" | "semana" | "semaine" | "settimana" => {
            Some(Token::Unit(Unit::Week))
        }
        "m" => Some(Token::Unit(Unit::Month)),
        "q" | "quarter" | "quartal" => Some(Token::Unit(Unit::Quarter)),
        "st" | "nd" | "rd" | "th" | "of" | "de" => None,
        _ if abbreviates("monday tuesday wednesday thursday friday saturday sunday") => None,
        _ => Some(Token::Month(MONTHS.iter().position(|names| abbreviates(names))? as u32 + 1)),
    })
}

impl Calendar {
    /// Reads a period as typed in a setting or on the command line.
    pub fn parse(self, text: &str) -> Result<super::Period, String> {
        Ok(self.period_of(self.parse_span(text)?.first))
    }

    pub fn parse_span(self, text: &str) -> Result<Span, String> {
        Reading::new(self).parse(text).map_err(|error| format!("\"{text}\" {error}"))
    }
}

#[cfg(test)]
mod tests {
    use rand::seq::IndexedRandom;

    use super::*;
    use crate::model::random::stream;

    #[test]
    fn one_day_in_many_spellings() {
        let reading = Reading { order: Some(DateOrder::DayFirst), ..Reading::new(Calendar::Day) };
        for text in [
            "2024-03-05",
            "2024/3/5",
            "20240305",
            "05.03.2024",
            "5/3/24",
            "45356",
            "45356.75",
            "5 March 2024",
            "05-Mar-24",
            "Tuesday, March 5th, 2024",
            "2024-03-05 00:00:00",
            "2024-03-05T23:30:00+01:00",
            "2024-W10-2",
        ] {
            assert_eq!(reading.parse(text), civil(2024, 3, 5), "{text}");
        }
    }

    #[test]
    fn periods_are_found_in_file_names() {
        let find = |name| Reading::new(Calendar::Week).find_in_name(name).map(Span::dates);
        assert_eq!(find("lab12_20210103.csv").unwrap(), "3 Jan 2021");
        assert_eq!(find("cases-2024-W08 (1).csv").unwrap(), "19 Feb to 25 Feb 2024");
        assert_eq!(find("salmonella_2020.csv").unwrap(), "1 Jan to 31 Dec 2020");
        assert_eq!(find("district_45356.csv"), None);
    }

    #[test]
    fn whatever_is_read_is_a_sane_span() {
        let pieces =
            ["2024", "99999", "0", "53", "-", "/", ".", " ", "W", "Q", "T", ":", "Mar", "é", "4294967296"];
        let mut rng = stream(2, 0);
        let reading = Reading { zone: Some(TimeZone::UTC), year: Some(2024), ..Reading::new(Calendar::Week) };
        for length in (1..8).cycle().take(30_000) {
            let text: String = (0..length).map(|_| *pieces.choose(&mut rng).unwrap()).collect();
            for span in reading.parse(&text).into_iter().chain(reading.find_in_name(&text)) {
                assert!(
                    Day(-26_000) < span.first && span.first <= span.last && span.last < Day(85_000),
                    "{text}"
                );
            }
        }
    }
}
