//! Ages and age bands, as files write them.

use crate::geography::fold;

/// The first age of each band, as the European Centre for Disease Prevention and Control reports them.
pub const DEFAULT_BANDS: [u16; 7] = [0, 1, 5, 15, 25, 45, 65];
/// Larger numbers, such as 999, are codes for an unknown age.
pub const OLDEST_YEARS: u16 = 125;
const YEAR: u16 = 12;

/// Folded words that begin a heading, or one of its words.
const AGE_WORDS: [&str; 9] =
    ["agegr", "ageband", "agecat", "ageclass", "altersgr", "edad", "idade", "leeftijd", "etaria"];
const BIRTH_WORDS: [&str; 6] = ["birth", "dob", "born", "geburt", "naissance", "nacimiento"];

/// How a column gives ages.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Column {
    Years,
    Months,
    BirthDates,
}

impl Column {
    /// `None` for a heading that is not of ages, such as "lineage".
    pub fn of(heading: &str) -> Option<Self> {
        let words = words(heading);
        let has =
            |starts: &[&str]| words.iter().any(|word| starts.iter().any(|start| word.starts_with(start)));
        let is_age = has(&AGE_WORDS) || words.iter().any(|word| ["age", "ages", "alter"].contains(&&**word));
        if is_age {
            return Some(if has(&["month", "monat", "mois", "meses"]) { Self::Months } else { Self::Years });
        }
        let is_birth = has(&BIRTH_WORDS) || fold(heading) == "dateofbirth";
        let is_other =
            has(&["country", "place", "weight", "birthplace", "birthweight", "geburtsland", "geburtsort"]);
        (is_birth && !is_other).then_some(Self::BirthDates)
    }
}

/// Splits at punctuation and where a capital follows a small letter.
fn words(heading: &str) -> Vec<String> {
    let (mut spaced, mut last) = (String::new(), ' ');
    for letter in heading.chars() {
        if letter.is_uppercase() && last.is_lowercase() {
            spaced.push(' ');
        }
        spaced.push(letter);
        last = letter;
    }
    spaced.split([' ', '_', '-', '.', '(', ')', '/']).map(fold).collect()
}

/// In completed months, from `first` up to but not including `end`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Ages {
    pub first: u16,
    pub end: u16,
    /// Whether it was written as a band, and not as one person's age.
    pub is_band: bool,
}

impl Ages {
    const OPEN: u16 = u16::MAX;

    /// Reads `7`, `18 months`, `05-09`, `<1`, `65+` and their like.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim().to_lowercase();
        let text = band_taken_for_a_date(&text).unwrap_or(text);
        let has = |marks: &[&str]| marks.iter().any(|mark| text.contains(mark));
        let is_inclusive = has(&["=", "≤", "≥", "and ", "or ", "&"]);
        let band = |first, end| (first < end).then_some(Self { first, end, is_band: true });
        match quantities(&text)?[..] {
            [_] if text.starts_with('-') => None,
            [age] if has(&["<", "≤", "under", "unter", "less", "younger"]) => {
                band(0, if is_inclusive { age.end() } else { age.first().max(1) })
            }
            [age] if has(&["+", ">", "≥", "over", "older", "plus", "above", "more"]) => {
                band(if has(&[">"]) && !is_inclusive { age.end() } else { age.first() }, Self::OPEN)
            }
            [age] => Some(Self { first: age.first(), end: age.end(), is_band: false }),
            [years, months] if years.unit == Some(Unit::Year) && months.unit == Some(Unit::Month) => {
                let first = years.first() + months.first();
                Some(Self { first, end: first + 1, is_band: false })
            }
            [from, to] => {
                let from = Quantity { unit: from.unit.or(to.unit), ..from };
                band(from.first(), if has(&["<"]) { to.first() } else { to.end() })
            }
            _ => None,
        }
    }

    pub fn is_within(self, band: Self) -> bool {
        band.first <= self.first && self.end <= band.end
    }

    /// Whether it reaches from childhood into old age, and so says little.
    pub fn is_most_ages(self) -> bool {
        self.first < 10 * YEAR && self.end > 80 * YEAR
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.first < other.end && other.first < self.end
    }

    /// The bands that begin at these ages in years, each with its label.
    pub fn bands(starts: &[u16]) -> Vec<(Self, String)> {
        let band = |(index, &start): (usize, &u16)| {
            let (end, label) = match starts.get(index + 1) {
                None => (Self::OPEN, format!("{start}+")),
                Some(&next) if next == start + 1 => (next * YEAR, start.to_string()),
                Some(&next) => (next * YEAR, format!("{start}-{}", next - 1)),
            };
            (Self { first: start * YEAR, end, is_band: true }, label)
        };
        starts.iter().enumerate().map(band).collect()
    }

    /// In whole years: "5-14" or "65+". `None` if it does not begin and end on a birthday.
    pub fn in_years(self) -> Option<String> {
        let (first, last) = (self.first / YEAR, (self.end - 1) / YEAR);
        match self.end {
            _ if !self.first.is_multiple_of(YEAR) => None,
            Self::OPEN => Some(format!("{first}+")),
            end if !end.is_multiple_of(YEAR) => None,
            YEAR => Some("under 1".into()),
            _ if first == last => Some(first.to_string()),
            _ => Some(format!("{first}-{last}")),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Unit {
    Day,
    Week,
    Month,
    Year,
}

#[derive(Clone, Copy)]
struct Quantity {
    number: f64,
    /// Years, unless another number's unit applies.
    unit: Option<Unit>,
}

impl Quantity {
    fn months_each(self) -> f64 {
        const DAYS_A_MONTH: f64 = 365.25 / 12.0;
        match self.unit {
            Some(Unit::Day) => 1.0 / DAYS_A_MONTH,
            Some(Unit::Week) => 7.0 / DAYS_A_MONTH,
            Some(Unit::Month) => 1.0,
            Some(Unit::Year) | None => 12.0,
        }
    }

    fn first(self) -> u16 {
        (self.number * self.months_each()) as u16
    }

    fn end(self) -> u16 {
        let is_whole_years = self.months_each() > 1.0 && self.number.fract() == 0.0;
        self.first() + if is_whole_years { YEAR } else { 1 }
    }
}

/// Spreadsheets turn the band `10-19` into `19-Oct` or `Oct-19`, and `5-9` into `05-Sep` or `09-May`.
fn band_taken_for_a_date(text: &str) -> Option<String> {
    const MONTHS: [&str; 12] =
        ["jan", "feb", "mar mrz", "apr", "may mai", "jun", "jul", "aug", "sep", "oct okt", "nov", "dec dez"];
    let (a, b) = text.split_once(['-', '.', ' ']).map(|(a, b)| (a.trim(), b.trim()))?;
    let month = |word: &str| MONTHS.iter().position(|names| names.split(' ').any(|name| name == word));
    let (month, number) = month(a).zip(b.parse::<usize>().ok()).or(month(b).zip(a.parse().ok()))?;
    Some(format!("{}-{}", number.min(month + 1), number.max(month + 1)))
}

/// The numbers in a text, each with the unit that follows it. `None` if one is no age.
fn quantities(text: &str) -> Option<Vec<Quantity>> {
    let text = text.replace("..", "-").replace(',', ".");
    let (mut rest, mut found) = (text.as_str(), Vec::new());
    while let Some(start) = rest.find(|c: char| c.is_ascii_digit()) {
        rest = &rest[start..];
        let length = rest.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(rest.len());
        let number: f64 = rest[..length].parse().ok()?;
        rest = rest[length..].trim_start();
        let unit = match rest.chars().next() {
            _ if rest.starts_with("to") || rest.starts_with("and") => None,
            Some('d' | 't') => Some(Unit::Day),
            Some('w') => Some(Unit::Week),
            Some('m') => Some(Unit::Month),
            Some('y' | 'j' | 'a') => Some(Unit::Year),
            _ => None,
        };
        let quantity = Quantity { number, unit };
        if number * quantity.months_each() > f64::from(OLDEST_YEARS * YEAR) {
            return None;
        }
        found.push(quantity);
    }
    Some(found)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    #[test]
    fn ages_and_bands_are_read_in_months() {
        let open = Ages::OPEN;
        for (text, first, end) in [
            ("7", 84, 96),
            ("7 years", 84, 96),
            ("0,5", 6, 7),
            ("18 months", 18, 19),
            ("2y 3m", 27, 28),
            ("3 weeks", 0, 1),
            ("05-09", 60, 120),
            ("A05..09", 60, 120),
            ("19-Oct", 120, 240),
            ("Sep-05", 60, 120),
            ("5 to 9", 60, 120),
            ("1-<5", 12, 60),
            ("6-11 months", 6, 12),
            ("<1", 0, 12),
            ("<=4", 0, 60),
            ("65+", 780, open),
            (">64", 780, open),
            ("65 and over", 780, open),
        ] {
            assert_eq!(Ages::parse(text).map(|ages| (ages.first, ages.end)), Some((first, end)), "{text}");
        }
        assert_eq!(["999", "-1", "adult", "9-5", "1.2.3"].map(Ages::parse), [None; 5]);
    }

    #[test]
    fn headings_say_how_ages_are_given() {
        for heading in ["age", "Age group", "AgeGroup", "agegroup", "patient_age", "Altersgruppe"] {
            assert_eq!(Column::of(heading), Some(Column::Years), "{heading}");
        }
        assert_eq!(Column::of("Age (months)"), Some(Column::Months));
        assert_eq!(["DOB", "date_of_birth"].map(Column::of), [Some(Column::BirthDates); 2]);
        assert_eq!(["lineage", "phage type", "agent", "country of birth"].map(Column::of), [None; 4]);
    }

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn whatever_is_read_is_a_range(text in "[0-9.,<>=+≥ mydw-]{0,9}") {
            prop_assert!(Ages::parse(&text).is_none_or(|ages| ages.first < ages.end));
        }

        #[test]
        fn each_age_lies_in_the_one_band_that_names_it(years in 0..=OLDEST_YEARS) {
            let age = Ages::parse(&years.to_string()).unwrap();
            let mut bands = Ages::bands(&DEFAULT_BANDS);
            bands.retain(|(band, _)| age.is_within(*band));
            prop_assert_eq!(bands.len(), 1);
            prop_assert!(age.is_within(Ages::parse(&bands[0].1).unwrap()));
        }
    }
}
