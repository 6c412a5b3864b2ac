//! Whether part of a signal stands out by itself.

use crate::calendar::Period;
use crate::detect::{Analysis, Signal};
use crate::groups::Group;
use crate::model::numeric::count_tail;

/// No smaller excess is striking, however little was expected.
const LEAST_EXCESS: f64 = 2.5;
/// Tail probabilities. An excess this improbable needs no other support.
pub(super) const BEYOND_DOUBT: f64 = 1e-6;
pub(super) const CLEAR: f64 = 1e-3;

/// A signal narrowed to some of its areas and its periods from `since` on, and counted anew.
pub(super) fn part(signal: &Signal, areas: &[usize], since: Period, analysis: &Analysis<'_>) -> Signal {
    let (count, _) = analysis.count_in(&signal.group, signal.kind, areas, since, signal.period);
    Signal { areas: areas.to_vec(), since, count, ..signal.clone() }
}

/// Whether chance gives so many cases in a signal's group, areas and periods less often than this.
///
/// A group has no more cases than there are in all. So what is striking among all cases is striking in the
/// group, however little is known of its share, or however much an outbreak has unsettled that.
pub(super) fn is_striking(observed: f64, signal: &Signal, analysis: &Analysis<'_>, chance: f64) -> bool {
    let is_striking_among = |group: &Group| {
        let (count, variance) =
            analysis.count_in(group, signal.kind, &signal.areas, signal.since, signal.period);
        observed - count.expected >= LEAST_EXCESS
            && count_tail(observed, count.expected.max(1e-9), variance) < chance
    };
    is_striking_among(&signal.group) || (!signal.group.is_all() && is_striking_among(&Group::ALL))
}
