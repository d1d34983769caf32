//! ISA Plug and Play, as in the Plug and Play ISA Specification 1.0a.
//!
//! Every card listens on the same three ports: one selects a register, one writes it, and a third,
//! which software chooses, reads it. Cards ignore them until a key has been sent. Then a contest over
//! their serial identifiers singles out one card at a time, which is given a card select number
//! (CSN). From there on a card is woken by its number, and tells what its logical devices need.
//!
//! The Reset command is never sent, since it would switch off devices that are in use.

mod attach;
mod attempt;
mod driver;
mod inspection;
mod isolation;
mod live;
mod numbering;
mod program;
mod range_check;
mod read_port;
mod registers;
mod roll_call;
mod search;
mod session;
mod strays;
mod stream;
#[cfg(test)]
mod tests;

pub use attempt::{Attempt, Diagnosis, Outcome};
pub use driver::{Hints, IsaProtocol};
pub use numbering::{NumberedCard, Numbering};
