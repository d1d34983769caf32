//! The machine code of the simulated PnP BIOS.
