//! The product as its users meet it: the real binary, real SQLite, and SMTP on loopback.

mod agencies;
mod alerts;
mod delivery;
mod faults;
mod inputs;
mod pages;
mod places;
mod readers;
mod service;
mod support;
mod surveillance;
