//! Cards on a simulated bus.
