//! Shifts and rotations. The count is taken modulo 32, and a count of 0 changes no flag.

use crate::x86::Width;
use crate::x86::cpu::Cpu;
use crate::x86::flags::{CARRY, OVERFLOW};
use crate::x86::operand::Instruction;
use crate::x86::stop::Outcome;

/// What a shift works on. The value has room to spare for the bits that leave it.
#[derive(Clone, Copy)]
struct Input {
    width: Width,
    value: u64,
    count: u32,
    carry: bool,
}

/// The shifted value, and the last bit that left it.
type Output = (u64, bool);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Shift,
    /// Leaves ZF, SF and PF alone.
    Rotation,
}

pub fn shl(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    apply(cpu, op, 1, Kind::Shift, |input| left(input, 0))
}

pub fn shr(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    apply(cpu, op, 1, Kind::Shift, |input| right(input, 0))
}

pub fn sar(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    apply(cpu, op, 1, Kind::Shift, |input| {
        right(input, if bit(input.value, input.width.bits() - 1) { u32::MAX } else { 0 })
    })
}

pub fn shld(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    let fill = double_shift_fill(cpu, op)?;
    apply(cpu, op, 2, Kind::Shift, |input| left(input, fill))
}

pub fn shrd(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    let fill = double_shift_fill(cpu, op)?;
    apply(cpu, op, 2, Kind::Shift, |input| right(input, fill))
}

/// A word is repeated, for the counts above 16 that the manual leaves undefined.
fn double_shift_fill(cpu: &Cpu, op: &Instruction) -> Outcome<u32> {
    let source = cpu.read(op, 1)?;
    Ok(if op.width() == Width::Word { (source << 16) | source } else { source })
}

pub fn rol(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    apply(cpu, op, 1, Kind::Rotation, |Input { width, value, count, .. }| {
        let result = rotate_left(value, width.bits(), count % width.bits());
        (result, bit(result, 0))
    })
}

pub fn ror(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    apply(cpu, op, 1, Kind::Rotation, |Input { width, value, count, .. }| {
        let result = rotate_left(value, width.bits(), width.bits() - count % width.bits());
        (result, bit(result, width.bits() - 1))
    })
}

pub fn rcl(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    apply(cpu, op, 1, Kind::Rotation, |input| through_carry(input, |ring| input.count % ring))
}

pub fn rcr(cpu: &mut Cpu, op: &Instruction) -> Outcome {
    apply(cpu, op, 1, Kind::Rotation, |input| through_carry(input, |ring| ring - input.count % ring))
}

/// Shifts operand 0 by the operand with index `count`.
fn apply(
    cpu: &mut Cpu,
    op: &Instruction,
    count: usize,
    kind: Kind,
    shift: impl Fn(Input) -> Output,
) -> Outcome {
    let (width, value, count) = (op.width(), cpu.read(op, 0)?, cpu.read(op, count)? % 32);
    if count == 0 {
        return Ok(());
    }
    let (result, carry) = shift(Input { width, value: value.into(), count, carry: cpu.flags.has(CARRY) });
    let result = width.truncate(result);
    cpu.flags.set(CARRY, carry);
    // OF is defined for a count of 1 only, and then says for every kind whether the sign changed.
    cpu.flags.set(OVERFLOW, width.is_negative(value ^ result));
    if kind == Kind::Shift {
        cpu.flags.describe(width, result);
    }
    cpu.write(op, 0, result)
}

/// The top bits of `fill` move in from the right.
fn left(Input { width, value, count, .. }: Input, fill: u32) -> Output {
    let result = (value << count) | u64::from(fill >> (32 - count));
    (result, bit(result, width.bits()))
}

/// The bottom bits of `fill` move in from the left.
fn right(Input { width, value, count, .. }: Input, fill: u32) -> Output {
    let both = (u64::from(fill) << width.bits()) | value;
    (both >> count, bit(both, count - 1))
}

/// Rotates the ring that CF and the value form; `distance` turns its size into a distance to the left.
fn through_carry(Input { width, value, carry, .. }: Input, distance: impl Fn(u32) -> u32) -> Output {
    let ring = width.bits() + 1;
    let result = rotate_left((u64::from(carry) << width.bits()) | value, ring, distance(ring));
    (result, bit(result, width.bits()))
}

/// Only the low `bits` of the result mean anything.
fn rotate_left(value: u64, bits: u32, distance: u32) -> u64 {
    (value << distance) | (value >> (bits - distance))
}

fn bit(value: u64, position: u32) -> bool {
    (value >> position) & 1 != 0
}
