//! What the machine uses, the kernel's own devices, and the simulation of both.

mod capture;
mod facilities;
mod hostile;
mod kernel;
mod simulated;
mod survey;
mod tree;
