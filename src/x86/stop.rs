//! Why a call can end without returning.

use super::FarPointer;

/// A call that did not return.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("stopped at {at}: {reason}")]
pub struct Stopped {
    /// The instruction that could not be run.
    pub at: FarPointer,
    /// What was wrong with it.
    pub reason: Reason,
}

/// What ended a call.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Reason {
    /// The step budget ran out.
    #[error("no return within {0} steps")]
    Budget(u64),
    /// `int`, `int1`, `int3`, a taken `into`, or the trap flag (vector 1).
    #[error("interrupt {0:02X}h")]
    Interrupt(u8),
    /// `hlt`, from which no interrupt would ever wake the processor.
    #[error("hlt")]
    Halt,
    /// A write to CR0 that turns protection or paging on.
    #[error("switch to protected mode")]
    ModeSwitch,
    /// A division by zero, or a quotient too large for its register.
    #[error("divide error")]
    Divide,
    /// `bound` found its index out of range.
    #[error("bound range exceeded")]
    Bound,
    /// Code or data at this offset does not fit in its segment's 64 KiB.
    #[error("segment limit exceeded at offset {0:X}h")]
    SegmentLimit(u32),
    /// These bytes are no integer instruction of real mode.
    #[error("unknown instruction {}", hex::encode_upper(.0))]
    UnknownInstruction(Vec<u8>),
    /// The [`PortBus`](super::PortBus) refused an access.
    #[error("{0}")]
    Port(String),
}

/// The reason is boxed so that the common outcome, success, fits in a register.
pub(super) type Outcome<T = ()> = Result<T, Box<Reason>>;

#[cold]
pub(super) fn stop<T>(reason: Reason) -> Outcome<T> {
    Err(Box::new(reason))
}
