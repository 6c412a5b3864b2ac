//! The product as its users meet it: the real binary, real SQLite, and SMTP on loopback.

mod access;
mod agencies;
mod alerts;
mod delivery;
mod episodes;
mod false_alarms;
mod faults;
mod formats;
mod groups;
mod inputs;
mod investigation;
mod mail_servers;
mod mixtures;
mod pages;
mod places;
mod readers;
mod revisions;
mod seasons;
mod service;
mod support;
mod surveillance;
mod upgrades;
mod upkeep;
mod webhooks;
