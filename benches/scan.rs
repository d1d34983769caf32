//! Benchmark of the scan.

fn main() {}
