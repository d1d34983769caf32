//! The real mode interpreter. These tests need `cc` as an assembler, and a kernel that runs 32-bit x86 programs.

mod assembler;
mod calls;
mod forms;
mod host_cpu;
mod ports;
mod random_bytes;
mod undefined;
