//! Runs code from any register state, so that tests can compare the outcome with a real processor's.

use super::cache::Cache;
use super::cpu::Cpu;
use super::registers::{Register, Segment};
use super::{Memory, PortBus, Reason, Width};

/// The registers that a program can see.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct State {
    /// EAX, ECX, EDX, EBX, ESP, EBP, ESI, EDI.
    pub general: [u32; 8],
    /// ES, CS, SS, DS, FS, GS.
    pub segments: [u16; 6],
    /// EIP.
    pub ip: u32,
    /// EFLAGS.
    pub flags: u32,
}

impl State {
    /// Runs until something stops the processor, which for a test that goes well is `hlt`.
    pub fn run(&mut self, memory: &mut Memory, ports: &mut dyn PortBus, budget: u64) -> Reason {
        let general = [0, 1, 2, 3, 4, 5, 6, 7].map(|number| Register::new(number, Width::Dword));
        let (mut cpu, mut cache) = (Cpu::new(memory, ports), Cache::new());
        for (register, value) in general.into_iter().zip(self.general) {
            cpu.registers.set(register, value);
        }
        for (segment, value) in Segment::ALL.into_iter().zip(self.segments) {
            cpu.registers.set_segment(segment, value);
        }
        cpu.flags.load(Width::Dword, self.flags);
        cpu.ip = self.ip;
        let stopped = (0..budget).find_map(|_| cpu.step(&mut cache).err());
        *self = Self {
            general: general.map(|register| cpu.registers.get(register)),
            segments: Segment::ALL.map(|segment| cpu.registers.segment(segment)),
            ip: cpu.ip,
            flags: cpu.flags.bits(),
        };
        stopped.map_or(Reason::Budget(budget), |reason| *reason)
    }
}
