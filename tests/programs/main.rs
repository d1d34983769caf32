//! The real `pnpd` and `pnpctl`, on private buses, with simulated cards.

mod main_job;
#[allow(dead_code, unused_imports)]
mod pc;
#[path = "../support/trap.rs"]
mod trap;
