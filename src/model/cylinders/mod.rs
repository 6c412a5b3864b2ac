//! Local-likelihood scores over space-time cylinders.
//!
//! B = Σ prior(centre, k, course, θ) · Π over cells f(observed | expected · θₜ) / f(observed | expected)
//!
//! A cylinder is a centre, its k nearest areas and the last few periods, over which the excess θₜ - 1
//! follows a flat, rising or peaked course. The prior is even over centres, courses and a grid of θ,
//! and falls as 1/k. Half of it goes to ragged cylinders, in which each area but the centre takes part
//! with probability ½. f is negative binomial, and cells are taken to be independent.
//!
//! This is the local likelihood of Lawson (2006), Statistics in Medicine 25, 897-916, divided by its
//! value at θ = 1 so that neighbourhoods can be compared, and averaged rather than sampled.

mod locate;
mod score;
#[cfg(test)]
mod tests;

pub use locate::Location;
pub use score::{Cylinders, Window};
