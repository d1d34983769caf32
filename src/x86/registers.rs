//! The general and segment registers (80386 manual, section 2.3).

use super::Width;

/// A general register, or a part of one.
#[derive(Clone, Copy)]
pub(super) struct Register {
    /// As in the encoding: AX, CX, DX, BX, SP, BP, SI, DI.
    number: u8,
    /// 8 for AH, CH, DH and BH.
    shift: u8,
    pub width: Width,
}

pub(super) const AL: Register = Register::new(0, Width::Byte);
pub(super) const AH: Register = Register::new(4, Width::Byte);
pub(super) const AX: Register = Register::new(0, Width::Word);
pub(super) const CX: Register = Register::new(1, Width::Word);
pub(super) const DX: Register = Register::new(2, Width::Word);
pub(super) const SP: Register = Register::new(4, Width::Word);
pub(super) const BP: Register = Register::new(5, Width::Word);
pub(super) const SI: Register = Register::new(6, Width::Word);
pub(super) const DI: Register = Register::new(7, Width::Word);

impl Register {
    /// The register that an instruction means by this number.
    pub const fn new(number: u8, width: Width) -> Self {
        match width {
            Width::Byte if number >= 4 => Self { number: number - 4, shift: 8, width },
            _ => Self { number, shift: 0, width },
        }
    }

    /// The same register at another width: AL, AX or EAX.
    pub const fn sized(self, width: Width) -> Self {
        Self { width, ..self }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Segment {
    Es,
    Cs,
    Ss,
    Ds,
    Fs,
    Gs,
}

impl Segment {
    /// In the order of their encoding.
    pub const ALL: [Self; 6] = [Self::Es, Self::Cs, Self::Ss, Self::Ds, Self::Fs, Self::Gs];
}

#[derive(Default)]
pub(super) struct Registers {
    general: [u32; 8],
    segments: [u16; 6],
}

impl Registers {
    #[inline]
    pub fn get(&self, register: Register) -> u32 {
        (self.general[usize::from(register.number % 8)] >> register.shift) & register.width.mask()
    }

    /// Stores as much of `value` as fits, and keeps the rest of the 32-bit register.
    #[inline]
    pub fn set(&mut self, register: Register, value: u32) {
        let mask = register.width.mask() << register.shift;
        let whole = &mut self.general[usize::from(register.number % 8)];
        *whole = (*whole & !mask) | ((value << register.shift) & mask);
    }

    /// Adds with wrap-around, and returns the new value.
    #[inline]
    pub fn add(&mut self, register: Register, amount: u32) -> u32 {
        let sum = self.get(register).wrapping_add(amount) & register.width.mask();
        self.set(register, sum);
        sum
    }

    #[inline]
    pub fn subtract(&mut self, register: Register, amount: u32) -> u32 {
        self.add(register, amount.wrapping_neg())
    }

    pub fn segment(&self, segment: Segment) -> u16 {
        self.segments[segment as usize]
    }

    pub fn set_segment(&mut self, segment: Segment, value: u16) {
        self.segments[segment as usize] = value;
    }
}
