//! Days and periods. Both count from an origin, and each has its own type so that they cannot be mixed up.

use std::ops::{Add, AddAssign, Sub, SubAssign};

use serde::{Deserialize, Serialize};

/// Days since 1970-01-01.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Day(pub i32);

/// A period's position in its calendar; consecutive periods differ by one.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Period(pub i32);

/// A number of steps moves a point in time, and two points differ by a number of steps.
macro_rules! steps {
    ($point:ident) => {
        impl $point {
            /// Beyond any real date, yet far enough from the ends of `i32` to add and subtract safely.
            pub const MIN: Self = Self(-1 << 29);
            pub const MAX: Self = Self(1 << 29);
        }

        impl Add<i32> for $point {
            type Output = Self;

            fn add(self, steps: i32) -> Self {
                Self(self.0 + steps)
            }
        }

        impl Sub<i32> for $point {
            type Output = Self;

            fn sub(self, steps: i32) -> Self {
                Self(self.0 - steps)
            }
        }

        impl Sub for $point {
            type Output = i32;

            fn sub(self, earlier: Self) -> i32 {
                self.0 - earlier.0
            }
        }

        impl AddAssign<i32> for $point {
            fn add_assign(&mut self, steps: i32) {
                self.0 += steps;
            }
        }

        impl SubAssign<i32> for $point {
            fn sub_assign(&mut self, steps: i32) {
                self.0 -= steps;
            }
        }
    };
}

steps!(Day);
steps!(Period);

impl Period {
    /// Each period from this one to `last`, both included.
    pub fn through(self, last: Self) -> impl DoubleEndedIterator<Item = Self> + ExactSizeIterator + Clone {
        (self.0..last.0 + 1).map(Self)
    }

    /// The first of the `length` periods that end with this one.
    pub fn window_start(self, length: usize) -> Self {
        self + 1 - length as i32
    }
}
