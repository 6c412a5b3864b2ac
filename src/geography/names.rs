//! Finds the area that a file means by a code or a name.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use super::Area;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Lookup {
    Found(usize),
    /// A former area, by its own code, and the area that it is now part of.
    Merged(String, usize),
    Ambiguous,
    Unknown,
}

impl Lookup {
    pub fn area(&self) -> Option<usize> {
        match self {
            Self::Found(area) | Self::Merged(_, area) => Some(*area),
            Self::Ambiguous | Self::Unknown => None,
        }
    }
}

/// Spellings from the strictest to the loosest; the first that matches decides.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Spelling {
    Code,
    Number,
    Name,
    Folded,
}

#[derive(Debug, Default)]
pub struct Names(HashMap<(Spelling, String), Lookup>);

impl Names {
    pub fn new(areas: &[Area]) -> Self {
        let mut names = Self::default();
        for (index, area) in areas.iter().enumerate() {
            names.add_code(&area.code, &Lookup::Found(index));
            names.add_name(&area.name, &Lookup::Found(index));
        }
        names
    }

    pub fn add_code(&mut self, code: &str, target: &Lookup) {
        self.add(Spelling::Code, code.to_string(), target);
        match number(code) {
            Some(number) => self.add(Spelling::Number, number.to_string(), target),
            None => self.add_name(code, target),
        }
    }

    /// An alias from the settings, which settles a spelling that would otherwise be ambiguous.
    pub fn declare(&mut self, alias: &str, target: &Lookup) {
        self.add_code(alias, target);
        self.0.insert((Spelling::Code, alias.trim().to_string()), target.clone());
        self.0.insert((Spelling::Name, tidy(alias)), target.clone());
    }

    pub fn add_name(&mut self, name: &str, target: &Lookup) {
        let name = tidy(name);
        let spelled_out = name.replace('ä', "ae").replace('ö', "oe").replace('ü', "ue");
        self.add(Spelling::Folded, fold(&spelled_out), target);
        self.add(Spelling::Folded, fold(&name), target);
        self.add(Spelling::Name, name, target);
    }

    fn add(&mut self, spelling: Spelling, text: String, target: &Lookup) {
        if !text.is_empty() {
            let entry = self.0.entry((spelling, text)).or_insert_with(|| target.clone());
            if entry.area() != target.area() {
                *entry = Lookup::Ambiguous;
            }
        }
    }

    pub fn find(&self, text: &str) -> Lookup {
        let text = text.trim();
        let get = |spelling, text: &str| self.0.get(&(spelling, text.to_string())).cloned();
        let whole = |text: &str| {
            get(Spelling::Code, text).or_else(|| match number(text) {
                Some(number) => get(Spelling::Number, number),
                None => get(Spelling::Name, &tidy(text)).or_else(|| {
                    get(Spelling::Folded, &fold(text)).filter(|_| text.contains(char::is_alphabetic))
                }),
            })
        };
        // "01001 Flensburg" counts only if both halves name the same area.
        let code_and_name = || {
            let (code, name) = text.split_once(' ')?;
            whole(code).filter(|found| {
                whole(name).is_some_and(|other| other == *found || other == Lookup::Ambiguous)
            })
        };
        whole(text).or_else(code_and_name).unwrap_or(Lookup::Unknown)
    }
}

/// A numeric code without what spreadsheets add to it or take from it.
fn number(text: &str) -> Option<&str> {
    let text = text.trim_start_matches(['\'', '=', '"']).trim_end_matches('"');
    let text = [".0", ",0", ".00", ",00"].iter().find_map(|end| text.strip_suffix(end)).unwrap_or(text);
    let digits = !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit());
    digits.then(|| &text[text.find(|c| c != '0').unwrap_or(text.len() - 1)..])
}

fn tidy(text: &str) -> String {
    text.nfkc().collect::<String>().to_lowercase().split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Lower-case letters and digits only, without accents.
pub fn fold(text: &str) -> String {
    let plain = text.nfkd().filter(|&c| !is_combining_mark(c) && c.is_alphanumeric());
    plain.flat_map(char::to_lowercase).collect::<String>().replace('ß', "ss")
}
