//! Pushes, pops and stack frames.

use crate::x86::Reason;
use crate::x86::cpu::Cpu;
use crate::x86::flags::TRAP;
use crate::x86::operand::Instruction;
use crate::x86::registers::{BP, Register, SP, Segment};
use crate::x86::stop::{Outcome, stop};

/// A segment register takes up the operand size, but only its own two bytes are touched. So too in `pop`.
pub fn push(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    let value = cpu.read(op, 0)?;
    let top = cpu.registers.subtract(SP, op.operand_size.bytes());
    cpu.store(Segment::Ss, top, op.width(), value)
}

/// A destination that is addressed through ESP sees it after the pop.
pub fn pop(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    let value = cpu.load(Segment::Ss, cpu.registers.get(SP), op.width())?;
    cpu.registers.add(SP, op.operand_size.bytes());
    cpu.write(op, 0, value)
}

pub fn pusha(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    let width = op.operand_size;
    let values = [0, 1, 2, 3, 4, 5, 6, 7].map(|number| cpu.registers.get(Register::new(number, width)));
    values.into_iter().try_for_each(|value| cpu.push(width, value))
}

pub fn popa(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    const STACK_POINTER: u8 = 4;
    for number in (0..8).rev() {
        let value = cpu.pop(op.operand_size)?;
        if number != STACK_POINTER {
            cpu.registers.set(Register::new(number, op.operand_size), value);
        }
    }
    Ok(())
}

pub fn pushf(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    cpu.push(op.operand_size, cpu.flags.bits())
}

/// Setting TF would raise interrupt 1 after the next instruction, so it ends the call here.
pub fn popf(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    let value = cpu.pop(op.operand_size)?;
    cpu.flags.load(op.operand_size, value);
    if cpu.flags.has(TRAP) { stop(Reason::Interrupt(1)) } else { Ok(()) }
}

/// Makes a frame, and copies into it the frame pointers of the enclosing procedures.
pub fn enter(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    let width = op.operand_size;
    let (locals, nesting) = (cpu.read(op, 0)?, cpu.read(op, 1)? % 32);
    cpu.push(width, cpu.registers.get(BP.sized(width)))?;
    let frame = cpu.registers.get(SP.sized(width));
    for _ in 1..nesting {
        let outer = cpu.registers.subtract(BP, width.bytes());
        cpu.push(width, cpu.load(Segment::Ss, outer, width)?)?;
    }
    if nesting > 0 {
        cpu.push(width, frame)?;
    }
    cpu.registers.set(BP.sized(width), frame);
    cpu.registers.subtract(SP, locals);
    Ok(())
}

pub fn leave(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    cpu.registers.set(SP, cpu.registers.get(BP));
    let frame = cpu.pop(op.operand_size)?;
    cpu.registers.set(BP.sized(op.operand_size), frame);
    Ok(())
}
