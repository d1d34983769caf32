//! The PnP BIOS protocol, against the simulator's 16-bit firmware and against nodes written out in hex.

mod apm;
mod descriptions;
mod devices;
mod discovery;
mod machine;
mod nodes;
mod ports;
