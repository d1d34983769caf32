//! EFLAGS (80386 manual, section 2.3.4 and appendices B to D).

use super::Width;
use super::width::low_byte;

pub(super) const CARRY: u32 = 1 << 0;
pub(super) const PARITY: u32 = 1 << 2;
/// The carry out of the low four bits, for decimal arithmetic.
pub(super) const ADJUST: u32 = 1 << 4;
pub(super) const ZERO: u32 = 1 << 6;
pub(super) const SIGN: u32 = 1 << 7;
pub(super) const TRAP: u32 = 1 << 8;
pub(super) const INTERRUPT: u32 = 1 << 9;
pub(super) const DIRECTION: u32 = 1 << 10;
pub(super) const OVERFLOW: u32 = 1 << 11;

const ALWAYS_SET: u32 = 1 << 1;
/// The flags above, IOPL, NT and the 486's AC. ID stays clear, which tells code that there is no `cpuid`.
const WRITABLE: u32 = 0x0004_7fd5;

#[derive(Clone, Copy, Default)]
pub(super) struct Flags(u32);

impl Flags {
    pub fn bits(self) -> u32 {
        self.0 | ALWAYS_SET
    }

    /// Replaces the low 8, 16 or 32 bits.
    pub fn load(&mut self, width: Width, value: u32) {
        let mask = WRITABLE & width.mask();
        self.0 = (self.0 & !mask) | (value & mask);
    }

    pub fn has(self, flag: u32) -> bool {
        self.0 & flag != 0
    }

    #[inline]
    pub fn set(&mut self, flags: u32, on: bool) {
        self.0 = (self.0 & !flags) | (flags * u32::from(on));
    }

    /// Sets ZF, SF and PF, which depend on the result alone.
    #[inline]
    pub fn describe(&mut self, width: Width, result: u32) {
        self.set(ZERO, result & width.mask() == 0);
        self.set(SIGN, width.is_negative(result));
        self.set(PARITY, low_byte(result).count_ones().is_multiple_of(2));
    }

    /// Returns `left + right + carry` and sets the six arithmetic flags.
    pub fn add(&mut self, width: Width, left: u32, right: u32, carry: bool) -> u32 {
        let sum = left.wrapping_add(right).wrapping_add(carry.into());
        self.after_carries(width, sum, (left & right) | ((left | right) & !sum))
    }

    /// Returns `left - right - borrow` and sets the six arithmetic flags.
    pub fn subtract(&mut self, width: Width, left: u32, right: u32, borrow: bool) -> u32 {
        let difference = left.wrapping_sub(right).wrapping_sub(borrow.into());
        self.after_carries(width, difference, (!left & right) | ((!left | right) & difference))
    }

    /// Each bit of `carries` says whether that position carried into, or borrowed from, the next.
    #[inline]
    fn after_carries(&mut self, width: Width, result: u32, carries: u32) -> u32 {
        self.set(CARRY, width.is_negative(carries));
        self.set(OVERFLOW, width.is_negative(carries ^ (carries << 1)));
        self.set(ADJUST, carries & 0x08 != 0);
        self.describe(width, result);
        result & width.mask()
    }

    /// Sets the flags as `and`, `or` and `xor` do, and hands the result back.
    pub fn logic(&mut self, width: Width, result: u32) -> u32 {
        self.set(CARRY | OVERFLOW | ADJUST, false);
        self.describe(width, result);
        result
    }

    /// Tests the condition in the low four bits of a `jcc` or `setcc` opcode. Odd ones are negations.
    pub fn meet(self, opcode: u8) -> bool {
        let less = self.has(SIGN) != self.has(OVERFLOW);
        let holds = match opcode & 0x0e {
            0x0 => self.has(OVERFLOW),
            0x2 => self.has(CARRY),
            0x4 => self.has(ZERO),
            0x6 => self.has(CARRY | ZERO),
            0x8 => self.has(SIGN),
            0xa => self.has(PARITY),
            0xc => less,
            _ => less || self.has(ZERO),
        };
        holds != (opcode & 1 != 0)
    }
}
