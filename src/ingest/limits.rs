//! Bounds on what is read. Each lies far above real use, and keeps a wrong file from taking the daemon down.

/// The size of a file, packed or unpacked.
pub const BYTES: u64 = 1 << 30;
/// The unpacked size of a workbook, which takes several times as much memory to read.
pub const WORKBOOK_BYTES: u64 = 400 << 20;
/// Rows of a file, or values of a wide table or a workbook.
pub const ROWS: usize = 30_000_000;
pub const LINE_BYTES: usize = 4 << 20;
/// Periods times areas that the dates of one disease may span.
pub const CELLS: usize = 100_000_000;
/// Different areas, strata and diseases in one file, in combination.
pub const CATEGORIES: usize = 5_000_000;
/// The count in one row.
pub const CASES: f64 = 2e9;
