//! The real `pnpd` and `pnpctl`, on private buses, with simulated cards.

mod access;
mod binder;
mod capture;
mod dbus;
mod doctor;
mod drivers;
mod field;
mod files;
mod images;
mod isapnptools;
mod linux_layer;
mod main_job;
mod manual;
mod map;
mod pc;
mod robustness;
mod service;
#[path = "../support/trap.rs"]
mod trap;
