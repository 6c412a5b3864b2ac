//! The covariate that makes a Poisson mixture transitional.
//!
//! observedᵢ ~ Σₖ weightₖ · Poisson(expectedᵢ · exp(interceptₖ + slopeₖ · zᵢ)),
//! zᵢ = ln(neighbours' observed / neighbours' expected)
//!
//! Each count is taken as independent given its neighbours', so the fit maximises a
//! pseudo-likelihood. Biggeri, Dreassi, Lagazio and Böhning (2003), Computational Statistics & Data
//! Analysis 41, 617-629.

use super::Count;

/// z for each area: 0 where no neighbour has a count, and finite where none has a case.
pub fn neighbour_log_ratios(counts: &[Count], neighbours: &[Vec<usize>]) -> Vec<f64> {
    let log_ratio = |around: &Vec<usize>| {
        let Count { observed, expected } = around.iter().map(|&area| counts[area]).sum();
        // Half a case on both sides keeps "no case" at or below 0 however little was expected.
        if observed > 0.0 { (observed / expected).ln() } else { (0.5 / (expected + 0.5)).ln() }
    };
    neighbours.iter().map(log_ratio).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn islands_and_neighbours_without_cases_have_finite_values() {
        let counts =
            [(6.0, 2.0), (0.0, 1.5), (9.0, 1.0)].map(|(observed, expected)| Count { observed, expected });
        let found = neighbour_log_ratios(&counts, &[vec![1], vec![0], vec![]]);
        assert_eq!(found, [0.25f64.ln(), 3f64.ln(), 0.0]);
    }
}
