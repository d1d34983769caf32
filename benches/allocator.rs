//! Benchmark of the allocator.

fn main() {}
