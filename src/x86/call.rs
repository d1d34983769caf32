//! Calls a routine as a 16-bit C program would (Plug and Play BIOS Specification 1.0A, section 4.4).

use super::cache::Cache;
use super::cpu::Cpu;
use super::registers::{AX, SP, Segment};
use super::stop::Outcome;
use super::width::low_word;
use super::{FarPointer, Memory, PortBus, Reason, Stopped, Width};

/// Where the caller pretends to be. No code lives in the interrupt table, and since offsets do not wrap,
/// runaway code cannot slide into an offset of 0.
const RETURN_ADDRESS: FarPointer = FarPointer { segment: 0x003d, offset: 0 };

/// A far call. Registers that are not named here start as zero, and interrupts as disabled.
#[derive(Clone, Copy, Debug)]
pub struct Call<'a> {
    /// The routine's first instruction.
    pub entry: FarPointer,
    /// The top of the stack, before the arguments are pushed.
    pub stack: FarPointer,
    /// Pushed last to first, so that the first lies next to the return address.
    pub arguments: &'a [u16],
    /// DS and ES.
    pub data_segment: u16,
    /// The most steps to take. A step is an instruction, or one iteration of a `rep`.
    pub budget: u64,
}

/// A call that came back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Returned {
    /// The routine's result.
    pub ax: u16,
    /// How much of the budget it used.
    pub steps: u64,
}

/// Runs a routine until it returns. What it wrote stays in `memory`, even if it was stopped.
pub fn far_call(memory: &mut Memory, ports: &mut dyn PortBus, call: &Call) -> Result<Returned, Stopped> {
    let mut cpu = Cpu::new(memory, ports);
    let mut cache = Cache::new();
    enter(&mut cpu, call).map_err(|reason| Stopped { at: call.entry, reason: *reason })?;
    for taken in 0..call.budget {
        let at = cpu.position();
        cpu.step(&mut cache).map_err(|reason| Stopped { at, reason: *reason })?;
        if cpu.ip == u32::from(RETURN_ADDRESS.offset) && cpu.position() == RETURN_ADDRESS {
            return Ok(Returned { ax: low_word(cpu.registers.get(AX)), steps: taken + 1 });
        }
    }
    Err(Stopped { at: cpu.position(), reason: Reason::Budget(call.budget) })
}

fn enter(cpu: &mut Cpu, call: &Call) -> Outcome {
    cpu.registers.set_segment(Segment::Ds, call.data_segment);
    cpu.registers.set_segment(Segment::Es, call.data_segment);
    cpu.registers.set_segment(Segment::Ss, call.stack.segment);
    cpu.registers.set(SP, call.stack.offset.into());
    for &word in call.arguments.iter().rev().chain(&[RETURN_ADDRESS.segment, RETURN_ADDRESS.offset]) {
        cpu.push(Width::Word, word.into())?;
    }
    cpu.jump_far(call.entry.segment, call.entry.offset.into())
}
