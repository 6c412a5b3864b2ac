//! New cases from running totals.

/// A fall corrects the totals before it, so no difference is negative. But one value under half of the
/// one before it, where the next is back up, is a slip and is left out. Without `start`, the first total
/// is an opening balance and gives no count.
pub fn differences(totals: &[Option<i32>], start: Option<i32>) -> Vec<Option<i32>> {
    let mut totals = totals.to_vec();
    let known: Vec<usize> = (0..totals.len()).filter(|&at| totals[at].is_some()).collect();
    for three in known.windows(3) {
        if let [Some(before), Some(value), Some(after)] = [0, 1, 2].map(|at| totals[three[at]])
            && value < before / 2
            && after >= before
        {
            totals[three[1]] = None;
        }
    }
    let mut lowest = i32::MAX;
    for total in totals.iter_mut().rev().flatten() {
        lowest = lowest.min(*total);
        *total = lowest;
    }
    let mut last = start;
    let difference = |total: Option<i32>| {
        let total = total?;
        Some(total - last.replace(total)?)
    };
    totals.into_iter().map(difference).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn falls_correct_earlier_totals_and_slips_do_not() {
        assert_eq!(differences(&[0, 10, 15, 13].map(Some), None), [None, Some(10), Some(3), Some(0)]);
        assert_eq!(differences(&[Some(4), None, Some(9)], Some(0)), [Some(4), None, Some(5)]);
        assert_eq!(differences(&[90, 100, 0, 105].map(Some), None), [None, Some(10), None, Some(5)]);
    }
}
