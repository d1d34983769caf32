//! A simulated PnP BIOS.
