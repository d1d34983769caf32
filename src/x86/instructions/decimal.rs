//! Corrections for binary-coded decimal: two digits in AL (`daa`, `das`), or one each in AH and AL.

use crate::x86::cpu::Cpu;
use crate::x86::flags::{ADJUST, CARRY};
use crate::x86::operand::Instruction;
use crate::x86::registers::{AH, AL, AX};
use crate::x86::stop::{Outcome, stop};
use crate::x86::{Reason, Width};

pub fn daa(cpu: &mut Cpu, _: &Instruction) -> Outcome {
    adjust_packed(cpu, u32::wrapping_add)
}

pub fn das(cpu: &mut Cpu, _: &Instruction) -> Outcome {
    adjust_packed(cpu, u32::wrapping_sub)
}

pub fn aaa(cpu: &mut Cpu, _: &Instruction) -> Outcome {
    adjust_unpacked(cpu, u32::wrapping_add)
}

pub fn aas(cpu: &mut Cpu, _: &Instruction) -> Outcome {
    adjust_unpacked(cpu, u32::wrapping_sub)
}

pub fn aam(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    let (value, base) = (cpu.registers.get(AL), cpu.read(op, 0)?);
    let Some(tens) = value.checked_div(base) else { return stop(Reason::Divide) };
    cpu.registers.set(AH, tens);
    cpu.registers.set(AL, cpu.flags.logic(Width::Byte, value % base));
    Ok(())
}

pub fn aad(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    let tens = cpu.registers.get(AH) * cpu.read(op, 0)?;
    let value = cpu.flags.add(Width::Byte, cpu.registers.get(AL), tens, false);
    cpu.registers.set(AX, value);
    Ok(())
}

fn low_digit_overflowed(cpu: &Cpu) -> bool {
    cpu.registers.get(AL) & 0x0f > 9 || cpu.flags.has(ADJUST)
}

fn adjust_packed(cpu: &mut Cpu, correct: fn(u32, u32) -> u32) -> Outcome {
    let value = cpu.registers.get(AL);
    let low = low_digit_overflowed(cpu);
    let high = value > 0x99 || cpu.flags.has(CARRY);
    let halfway = correct(value, if low { 0x06 } else { 0 });
    let result = correct(halfway, if high { 0x60 } else { 0 });
    cpu.registers.set(AL, result);
    cpu.flags.set(ADJUST, low);
    cpu.flags.set(CARRY, high || halfway > 0xff);
    cpu.flags.describe(Width::Byte, result);
    Ok(())
}

fn adjust_unpacked(cpu: &mut Cpu, correct: fn(u32, u32) -> u32) -> Outcome {
    let overflowed = low_digit_overflowed(cpu);
    let result = correct(cpu.registers.get(AX), if overflowed { 0x0106 } else { 0 });
    cpu.registers.set(AX, result & 0xff0f);
    cpu.flags.set(ADJUST | CARRY, overflowed);
    Ok(())
}
