//! The kernel's own devices.
