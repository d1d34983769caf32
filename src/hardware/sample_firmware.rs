//! The machine code of the simulated PnP BIOS, and the layout of the tables that it serves.
//!
//! The code is only data here: it is assembled into a read-only section, and runs in the interpreter. It
//! works at any offset of its segment, and finds its tables through the words at [`PARAMETERS`].

use std::arch::global_asm;

/// The room that the code takes. Its entry point is its first byte.
pub const CODE_SIZE: usize = 0x200;

/// Where the parameters are: one word for each [`Parameter`].
pub const PARAMETERS: u16 = 0x400;

/// The words that steer the code. A block is a word that counts bytes, and then those bytes.
#[derive(Clone, Copy)]
pub enum Parameter {
    /// What 00h gives as the number of nodes.
    NodeCount,
    /// What 00h gives as the size of the largest.
    LargestNode,
    /// Where the nodes are. Each is its handle, the next handle and a block; handle FFh ends them.
    Nodes,
    /// How many bytes of a node 02h takes, at most.
    SetLimit,
    /// Where the traps are. Each is a function, a handle (FFh for any), an [`Action`] and a word.
    Traps,
    /// Where the block of 0Bh is.
    ApmTable,
    /// Whether 0Bh copies its table.
    ApmWritesTable,
    /// Whether 0Bh writes the size when it succeeds.
    ApmWritesSize,
    /// Where the block of 40h is.
    IsaConfiguration,
    /// Where the block of 0Ah is.
    StaticResources,
}

impl Parameter {
    /// Where the word is in the segment.
    pub const fn offset(self) -> u16 {
        PARAMETERS + 2 * self as u16
    }
}

/// What a trap does once the function has done its work.
#[derive(Clone, Copy)]
pub enum Action {
    /// Nothing: the end of the traps.
    End,
    /// Returns the trap's word, and alone among the actions skips the work.
    Return,
    /// Reads the port in the trap's word.
    ReadPort,
    /// Writes the port in the trap's word.
    WritePort,
    /// Never returns.
    Loop,
    /// Divides by zero.
    Fault,
    /// `hlt`.
    Halt,
    /// `int 15h`.
    Interrupt,
    /// Turns protected mode on.
    ModeSwitch,
}

global_asm!(
    ".pushsection .rodata.pnpd_sample_firmware, \"a\"",
    ".globl {code}",
    ".hidden {code}",
    "{code}:",
    ".code16",
    include_str!("sample_firmware.s"),
    // Pads the code, and fails if it has outgrown its room.
    ".org {code} + {code_size}",
    ".code{host_bits}",
    ".popsection",
    code = sym CODE,
    code_size = const CODE_SIZE,
    host_bits = const usize::BITS,
    node_count = const Parameter::NodeCount.offset(),
    largest_node = const Parameter::LargestNode.offset(),
    nodes = const Parameter::Nodes.offset(),
    set_limit = const Parameter::SetLimit.offset(),
    traps = const Parameter::Traps.offset(),
    apm_table = const Parameter::ApmTable.offset(),
    apm_writes_table = const Parameter::ApmWritesTable.offset(),
    apm_writes_size = const Parameter::ApmWritesSize.offset(),
    isa_configuration = const Parameter::IsaConfiguration.offset(),
    static_resources = const Parameter::StaticResources.offset(),
    do_end = const Action::End as u8,
    do_return = const Action::Return as u8,
    do_read_port = const Action::ReadPort as u8,
    do_write_port = const Action::WritePort as u8,
    do_loop = const Action::Loop as u8,
    do_fault = const Action::Fault as u8,
    do_halt = const Action::Halt as u8,
    do_interrupt = const Action::Interrupt as u8,
    do_mode_switch = const Action::ModeSwitch as u8,
    options(att_syntax),
);

// SAFETY: the assembly above defines the symbol as exactly this many bytes, which never change.
unsafe extern "C" {
    /// The 16-bit code.
    #[link_name = "pnpd_sample_firmware"]
    pub safe static CODE: [u8; CODE_SIZE];
}
