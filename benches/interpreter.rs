//! Benchmark of the interpreter.

fn main() {}
