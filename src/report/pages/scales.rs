//! Colour scales. Each differs in lightness or along blue and orange, so colour-blind readers can tell its steps apart.

use crate::alert::Mask;
use crate::model::numeric::quantile;
use crate::report::words::figure;

pub struct Scale {
    /// The values at which each further step begins.
    breaks: Vec<f64>,
    pub colours: Vec<&'static str>,
    pub labels: Vec<String>,
}

const ORANGES: [&str; 5] = ["#f4f1ec", "#fdd9b0", "#f6a15c", "#d55e00", "#7f2f00"];
const PURPLES: [&str; 8] =
    ["#f1eff6", "#d9d4ea", "#bcb3da", "#9d8fc7", "#7f68b3", "#63449b", "#482579", "#2b0d4d"];

impl Scale {
    fn new(breaks: &[f64], colours: &[&'static str], write: impl Fn(f64) -> String) -> Self {
        let label = |step: usize| match (step.checked_sub(1).map(|before| breaks[before]), breaks.get(step)) {
            (Some(low), Some(&high)) => format!("{}–{}", write(low).trim_end_matches('%'), write(high)),
            (None, Some(&high)) => format!("<{}", write(high)),
            (low, None) => format!("≥{}", write(low.unwrap_or(0.0))),
        };
        Self {
            breaks: breaks.to_vec(),
            colours: colours[..=breaks.len()].to_vec(),
            labels: (0..=breaks.len()).map(label).collect(),
        }
    }

    /// The same for every period and model, so that maps can be compared.
    pub fn risk() -> Self {
        let colours = [&["#3f83b8", "#b3d3ea"][..], &ORANGES].concat();
        Self::new(&[0.5, 0.8, 1.25, 2.0, 4.0, 10.0], &colours, |risk| risk.to_string())
    }

    pub fn probability() -> Self {
        Self::new(&[0.8, 0.9, 0.95, 0.99], &ORANGES, |probability| format!("{:.0}%", 100.0 * probability))
    }

    pub fn p_value() -> Self {
        Self::new(&[0.001, 0.01, 0.05], &[ORANGES[4], ORANGES[3], ORANGES[2], ORANGES[0]], |p| p.to_string())
    }

    pub fn fifths(values: impl Iterator<Item = f64>) -> Self {
        let mut values: Vec<f64> = values.filter(|value| value.is_finite()).collect();
        let mut breaks: Vec<f64> = [0.2, 0.4, 0.6, 0.8].map(|share| quantile(&mut values, share)).into();
        breaks.retain(|&at| at > 0.0);
        breaks.dedup();
        Self::new(&breaks, &ORANGES, figure)
    }

    /// No case stands apart from few, and all masked counts share one step.
    pub fn cases(values: &[f64], mask: Mask) -> Self {
        let highest = values.iter().copied().fold(5.0, f64::max);
        let second = f64::from(mask.0.max(2));
        let ratio = (highest / second).max(2.5).cbrt();
        let mut breaks = vec![1.0, second];
        for _ in 0..2 {
            let last = breaks[breaks.len() - 1];
            breaks.push(round_up(last * ratio).max(last + 1.0));
        }
        let label = |step: usize| match (step.checked_sub(1).map(|before| breaks[before]), breaks.get(step)) {
            (None, _) => "0".to_string(),
            (Some(low), Some(&next)) if next == low + 1.0 => low.to_string(),
            (Some(low), Some(next)) => format!("{low}–{}", next - 1.0),
            (Some(low), None) => format!("≥{low}"),
        };
        Self { labels: (0..=breaks.len()).map(label).collect(), breaks, colours: ORANGES.into() }
    }

    /// Zero, and then quarters of the other values.
    pub fn rates(values: &[f64]) -> Self {
        let mut positive: Vec<f64> = values.iter().copied().filter(|&value| value > 0.0).collect();
        let mut breaks = vec![f64::MIN_POSITIVE];
        breaks.extend(
            [0.25, 0.5, 0.75].map(|share| quantile(&mut positive, share)).into_iter().filter(|at| *at > 0.0),
        );
        breaks.dedup_by_key(|at| figure(*at));
        let mut scale = Self::new(&breaks, &ORANGES, figure);
        scale.labels[0] = "0".into();
        scale.labels[1] = breaks
            .get(1)
            .map_or("over 0".into(), |&next| format!("<{}", figure(next).trim_start_matches('<')));
        scale
    }

    /// One step for each class of a mixture, given their labels from the lowest risk up.
    pub fn classes(mut labels: Vec<String>) -> Self {
        if labels.len() > PURPLES.len() {
            labels.truncate(PURPLES.len());
            labels[PURPLES.len() - 1] += " and up";
        }
        let colour = |class: usize| PURPLES[class * (PURPLES.len() - 1) / (labels.len() - 1).max(2)];
        Self {
            breaks: (1..labels.len()).map(|class| class as f64 - 0.5).collect(),
            colours: (0..labels.len()).map(colour).collect(),
            labels,
        }
    }

    /// `None` for a missing value.
    pub fn step(&self, value: f64) -> Option<usize> {
        (!value.is_nan()).then(|| self.breaks.partition_point(|&at| at <= value))
    }
}

/// To 1, 2, 3 or 5 times a power of ten.
fn round_up(value: f64) -> f64 {
    let magnitude = 10f64.powf(value.log10().floor());
    [1.0, 2.0, 3.0, 5.0]
        .into_iter()
        .map(|factor| factor * magnitude)
        .find(|&round| round >= value)
        .unwrap_or(10.0 * magnitude)
}
