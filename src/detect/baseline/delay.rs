//! How complete recent periods are, learnt from how earlier ones filled up.
//!
//! This is the chain ladder: the share reported by one lag is the product of the ratios between
//! successive lags. Each area's ratios are shrunk towards the region's.

use crate::calendar::Period;
use crate::detect::rules::Rules;
use crate::detect::series::Series;

/// How many cases of its own an area needs before its ratios count as much as the region's.
const PRIOR_CASES: f64 = 10.0;

#[derive(Debug, Default)]
pub struct Delay {
    latest: Period,
    /// By lag and then area.
    completeness: Vec<Vec<f64>>,
    /// The extra relative variance at each lag, from areas that report in irregular batches.
    scatter: Vec<f64>,
}

impl Delay {
    pub fn learn(series: &Series, rules: &Rules, now: Period) -> Self {
        let (latest, lags, areas) = (series.last(), 2 * rules.window, series.areas);
        if series.late.is_empty() || latest - now >= lags as i32 {
            return Self::default();
        }
        let start =
            (latest - rules.calendar.per_year().clamp(12.0, 120.0) as i32 - lags as i32).max(series.first);
        let is_used = |period: Period| period >= start && series.watched[(period - series.first) as usize];
        // Each period's counts as they stood at the lag in hand, starting from today's.
        let mut stood = series.counts[(start - series.first) as usize * areas..].to_vec();
        let mut by_lag = vec![Vec::new(); lags + 2];
        for late in series.late.iter().filter(|late| is_used(late.period)) {
            by_lag[((late.known - late.period) as usize).min(lags + 1)].push(late);
        }
        let mut delay =
            Self { latest, completeness: vec![vec![1.0; areas]; lags + 1], scatter: vec![0.0; lags + 1] };
        for lag in (0..=lags).rev() {
            let later = stood.clone();
            for late in by_lag[lag + 1].iter().rev() {
                let count = &mut stood[(late.period - start) as usize * areas + late.area];
                *count = if late.was_missing { f64::NAN } else { *count - late.cases };
            }
            if lag == lags {
                continue;
            }
            let cells = |age: usize| {
                let periods = start.through(latest - age as i32).filter(|&period| is_used(period));
                periods.flat_map(move |period| {
                    (0..areas).map(move |area| (area, (period - start) as usize * areas + area))
                })
            };
            let mut sums = vec![[0.0; 2]; areas];
            for (area, cell) in cells(lag + 1).filter(|&(_, cell)| stood[cell] >= 0.0 && later[cell] >= 0.0) {
                sums[area] = [sums[area][0] + stood[cell], sums[area][1] + later[cell]];
            }
            let common = (sums.iter().map(|sum| sum[0]).sum::<f64>() + 1.0)
                / (sums.iter().map(|sum| sum[1]).sum::<f64>() + 1.0);
            let own = |(sum, later): (&[f64; 2], &f64)| {
                (later * (sum[0] + PRIOR_CASES * common) / (sum[1] + PRIOR_CASES)).clamp(1e-3, 2.0)
            };
            delay.completeness[lag] = sums.iter().zip(&delay.completeness[lag + 1]).map(own).collect();
            let (mut extra, mut squares) = (0.0, 1.0);
            for (area, cell) in cells(lag + rules.window).filter(|&(_, cell)| stood[cell] >= 0.0) {
                let (share, all) = (
                    delay.completeness[lag][area],
                    series.counts[(start - series.first) as usize * areas + cell],
                );
                if all > 1.0 {
                    extra +=
                        ((stood[cell] - share * all).powi(2) - share * (1.0 - share).max(0.0) * all) / all;
                    squares += share * share * (all - 1.0);
                }
            }
            delay.scatter[lag] = (extra / squares).max(0.0);
        }
        delay
    }

    /// Each area's share reported so far; `None` for a period that is complete.
    pub fn completeness(&self, period: Period) -> Option<&[f64]> {
        self.completeness.get(usize::try_from(self.latest - period).ok()?).map(Vec::as_slice)
    }

    pub fn scatter(&self, period: Period) -> f64 {
        usize::try_from(self.latest - period)
            .ok()
            .and_then(|lag| self.scatter.get(lag))
            .copied()
            .unwrap_or(0.0)
    }
}
