//! Whether part of a signal stands out by itself.

use crate::model::Count;
use crate::model::numeric::count_tail;

/// No smaller excess is striking, however little was expected.
const LEAST_EXCESS: f64 = 2.5;
/// Tail probabilities. An excess this improbable needs no other support.
pub(super) const BEYOND_DOUBT: f64 = 1e-6;
pub(super) const CLEAR: f64 = 1e-3;

/// Whether chance gives such an excess less often than this.
pub(super) fn is_striking(count: Count, variance: f64, chance: f64) -> bool {
    count.excess() >= LEAST_EXCESS && count_tail(count.observed, count.expected.max(1e-9), variance) < chance
}
