//! String instructions: a move, comparison or port access that then advances SI, DI or both.
//!
//! A `rep` runs one iteration and then points IP back at itself, as the processor does to let an interrupt
//! in. Each iteration is thus a step of the budget.

use super::{arithmetic, moves};
use crate::x86::cpu::Cpu;
use crate::x86::flags::{DIRECTION, ZERO};
use crate::x86::operand::{Action, Instruction, Operand, Repeat};
use crate::x86::registers::{CX, DI, SI};
use crate::x86::stop::Outcome;

/// `movs`, `lods` and `stos`.
pub fn copy(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    iterate(cpu, op, moves::mov, |_| true)
}

/// `cmps` and `scas`.
pub fn compare(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    iterate(cpu, op, arithmetic::cmp, |cpu| cpu.flags.has(ZERO) == (op.repeat == Some(Repeat::WhileEqual)))
}

pub fn ins(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    iterate(cpu, op, moves::input, |_| true)
}

pub fn outs(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    iterate(cpu, op, moves::output, |_| true)
}

fn iterate(cpu: &mut Cpu, op: &Instruction, action: Action, may_go_on: impl Fn(&Cpu) -> bool) -> Outcome {
    let (repeats, counter) = (op.repeat.is_some(), CX.sized(op.address_size));
    if repeats && cpu.registers.get(counter) == 0 {
        return Ok(());
    }
    action(cpu, op)?;
    advance(cpu, op, op.operands[0]);
    advance(cpu, op, op.operands[1]);
    if repeats && cpu.registers.subtract(counter, 1) != 0 && may_go_on(cpu) {
        cpu.ip -= u32::from(op.length);
    }
    Ok(())
}

fn advance(cpu: &mut Cpu, op: &Instruction, operand: Operand) {
    let (pointer, size) = match operand {
        Operand::Memory(width) => (SI, width.bytes()),
        Operand::Destination(width) => (DI, width.bytes()),
        _ => return,
    };
    let distance = if cpu.flags.has(DIRECTION) { size.wrapping_neg() } else { size };
    cpu.registers.add(pointer.sized(op.address_size), distance);
}
