//! Small counts that could point to a person.

/// Hides the counts from 1 to one less than its number.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mask(pub u32);

impl Mask {
    pub fn hides(self, cases: f64) -> bool {
        cases > 0.0 && cases < f64::from(self.0)
    }

    /// Empty for a missing count.
    pub fn count(self, cases: f64) -> String {
        match cases {
            _ if cases.is_nan() => String::new(),
            _ if self.hides(cases) => format!("<{}", self.0),
            _ => format!("{cases:.0}"),
        }
    }

    /// To a multiple of the mask, unless it is hidden anyway.
    pub fn rounded(self, cases: f64) -> f64 {
        let step = f64::from(self.0.max(1));
        if self.hides(cases) { cases } else { (cases / step).round() * step }
    }

    /// A sum, rounded if it would give away one of its `parts` by subtraction.
    pub fn total(self, cases: f64, mut parts: impl Iterator<Item = f64>) -> String {
        if !cases.is_nan() && !self.hides(cases) && parts.any(|part| self.hides(part)) {
            format!("about {:.0}", self.rounded(cases))
        } else {
            self.count(cases)
        }
    }
}
