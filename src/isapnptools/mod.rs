//! The files of isapnptools 1.27: `isapnp.conf`, a script of register writes, and `isapnp.gone`, a
//! list of reservations. Nothing here reads a file or touches a card.

mod device;
mod gone;
mod grammar;
mod import;
mod replay;
mod scanner;
mod script;
#[cfg(test)]
mod tests;

pub use gone::Gone;
pub use grammar::{Action, CardName, Statement, parse_conf};
pub use import::import;
pub use script::Script;
