//! Text, maps, charts and pages.

pub mod brief;
mod chart;
pub mod chat;
pub mod csv;
pub mod data;
pub mod email;
pub mod geojson;
pub mod letter;
mod map;
pub mod news;
pub mod pages;
mod picture;
pub mod season;
pub mod troubles;
pub mod webhook;
pub mod words;
