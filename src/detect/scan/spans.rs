//! The runs of periods that are searched, each of which ends with the latest.

pub const SPANS: usize = 8;

/// A number for each span. Single precision halves the scan's memory, and is ample for a sum of cases.
pub type BySpan = [f32; SPANS];

#[inline(always)]
pub fn add_scaled(sums: &mut BySpan, values: &BySpan, scale: f32) {
    for span in 0..SPANS {
        sums[span] += scale * values[span];
    }
}

#[derive(Debug)]
pub struct Spans {
    /// In periods, rising about geometrically. A short reach has fewer than `SPANS`.
    pub lengths: Vec<usize>,
    /// For each period from the latest back, 1 in the spans that hold it.
    pub holding: Vec<BySpan>,
}

impl Spans {
    pub fn new(reach: usize) -> Self {
        let mut lengths: Vec<usize> = Vec::new();
        let mut length = 1;
        while length <= reach {
            lengths.push(length);
            let left = (SPANS - lengths.len()).max(1) as f64;
            let next = length as f64 * (reach as f64 / length as f64).powf(1.0 / left);
            length = (next.round() as usize).max(length + 1);
        }
        let holds = |back: usize, span: usize| lengths.get(span).is_some_and(|&length| back < length);
        let holding =
            (0..reach).map(|back| std::array::from_fn(|span| f32::from(holds(back, span)))).collect();
        Self { lengths, holding }
    }
}
