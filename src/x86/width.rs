//! The three sizes of an operand. Values of every size travel as a `u32` whose spare bits are zero.

/// The size of an operand or a port access.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Width {
    /// 8 bits.
    Byte = 1,
    /// 16 bits.
    Word = 2,
    /// 32 bits.
    Dword = 4,
}

impl Width {
    /// 1, 2 or 4.
    pub const fn bytes(self) -> u32 {
        self as u32
    }

    /// The value with every bit set.
    pub const fn mask(self) -> u32 {
        u32::MAX >> (32 - self.bits())
    }

    pub(super) const fn bits(self) -> u32 {
        self.bytes() * 8
    }

    pub(super) const fn is_negative(self, value: u32) -> bool {
        (value >> (self.bits() - 1)) & 1 != 0
    }

    /// Reads the low bits of `value` as two's complement.
    pub(super) const fn signed(self, value: u32) -> i32 {
        let spare = 32 - self.bits();
        (value << spare).cast_signed() >> spare
    }

    /// Keeps as many low bits as fit.
    pub(super) const fn truncate(self, value: u64) -> u32 {
        (value & 0xffff_ffff) as u32 & self.mask()
    }
}

pub(super) const fn low_word(value: u32) -> u16 {
    (value & 0xffff) as u16
}

pub(super) const fn low_byte(value: u32) -> u8 {
    (value & 0xff) as u8
}
