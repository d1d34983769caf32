//! The PnP BIOS.
