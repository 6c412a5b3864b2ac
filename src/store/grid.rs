//! How stored days and codes are read.

use crate::calendar::Calendar;
use crate::geography::Map;

/// A disease, with the calendar and the map that its stored days and codes are read against.
#[derive(Clone, Copy)]
pub struct Grid<'a> {
    pub disease: &'a str,
    pub calendar: Calendar,
    pub map: &'a Map,
}
