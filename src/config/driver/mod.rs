//! `[[driver]]` entries: how a device that pnpd has configured is handed to the kernel.
//!
//! A `rule` is an entry's keys. `binding` picks a rule for each device, and fills its `template`s in to get
//! an `action`. Nothing here runs one: that is `pnpctl bind`'s job.

mod action;
mod binding;
mod rule;
mod template;
#[cfg(test)]
mod tests;

pub use action::{Action, Method, Parameter, SERIAL_MODULE, setserial, usual_tty};
pub use binding::{Assignment, Binding, Fitted, assignments, bindings};
pub use rule::DriverRule;
