//! Physical memory through `/dev/mem`.

/// Copies physical memory.
pub fn read_physical() {}
