mod calibration;
mod habits;
mod region;
mod world;
