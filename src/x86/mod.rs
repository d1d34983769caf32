//! A real mode x86 interpreter, in which firmware runs without being able to harm the machine.
//!
//! In real mode an address is a 16-bit segment times 16 plus an offset of at most FFFFh, which reaches the
//! first MiB and almost 64 KiB more (the HMA). Operands and offsets are 16 bits wide unless a 66h or 67h
//! prefix makes them 32. See the Intel 80386 Programmer's Reference Manual (1986), chapters 14 and 17.
//!
//! The processor here has the 386's integer instructions, and the 486's `bswap`, `xadd` and `cmpxchg`. It
//! has no interrupts, no protected mode and no FPU: whatever needs them ends the call with a [`Reason`].
//! Code sees nothing but a private [`Memory`] and the [`PortBus`] that [`far_call`] is given.
//!
//! One step fetches an instruction through `cache`, which asks `decode` for those it has not seen, and runs
//! its function from `instructions` on the `cpu`.

mod cache;
mod call;
mod cpu;
mod decode;
mod flags;
mod instructions;
mod memory;
mod operand;
mod ports;
mod registers;
#[cfg(feature = "internals")]
mod state;
mod stop;
mod width;

#[cfg(feature = "internals")]
pub use call::Returned;
pub use call::{Call, far_call};
pub use memory::{FarPointer, Memory};
pub use ports::PortBus;
#[cfg(feature = "internals")]
pub use state::State;
pub use stop::{Reason, Stopped};
pub use width::Width;
