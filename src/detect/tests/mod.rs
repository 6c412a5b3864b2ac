mod calibration;
mod groups;
mod habits;
pub(super) mod line_list;
mod region;
pub(super) mod world;
