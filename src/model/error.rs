//! Why a model could not be fitted.

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum FitError {
    #[error(
        "the sampler has not converged after {iterations} iterations: R-hat is {r_hat:.3} (at most {most_r_hat} is \
         needed) and the effective sample size {effective_sample_size:.0} (at least {least_effective})"
    )]
    NotConverged {
        iterations: usize,
        r_hat: f64,
        most_r_hat: f64,
        effective_sample_size: f64,
        least_effective: f64,
    },
    #[error("covariate \"{0}\" has one value throughout; leave it out")]
    ConstantCovariate(String),
    #[error(
        "the covariates' effects cannot be estimated: there are too few cases, or one covariate repeats the \
         others or separates the cases from the rest; leave one out"
    )]
    InseparableCovariates,
    #[error("local likelihood needs to know where areas lie; give their coordinates or borders")]
    NoCoordinates,
    #[error("there are {cases} cases and {controls} controls; the model needs both")]
    NeedsCasesAndControls { cases: usize, controls: usize },
    #[error("local likelihood takes up to {most} cells or points, not {cells}; fit a part at a time")]
    TooManyCells { cells: usize, most: usize },
}
