//! The product as its users meet it: the real binary, real SQLite, and SMTP on loopback.

mod agencies;
mod alerts;
mod delivery;
mod episodes;
mod false_alarms;
mod faults;
mod formats;
mod inputs;
mod pages;
mod places;
mod readers;
mod revisions;
mod service;
mod support;
mod surveillance;
mod upgrades;
