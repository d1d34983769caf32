//! The input as firmware: a call into it ends within its budget, and the same way each time.

#![no_main]

use libfuzzer_sys::fuzz_target;
use pnpd::internals::x86::{Call, FarPointer, Memory, PortBus, Returned, Stopped, Width, far_call};
use pnpd_fuzz::assert_harmless;

const BUDGET: u64 = 500;

/// Reads give what was last written anywhere. The PCI configuration ports are refused.
struct Latch(u32);

impl PortBus for Latch {
    fn read(&mut self, port: u16, _: Width) -> Result<u32, String> {
        if (0xcf8..=0xcff).contains(&port) { Err("refused".into()) } else { Ok(self.0) }
    }

    fn write(&mut self, port: u16, width: Width, value: u32) -> Result<(), String> {
        self.read(port, width).map(|_| self.0 = value)
    }
}

fn run(call: &Call, code: &[u8]) -> Result<Returned, Stopped> {
    let mut memory = Memory::new();
    memory.load(call.entry.linear(), code);
    far_call(&mut memory, &mut Latch(u32::MAX), call)
}

fuzz_target!(|bytes: &[u8]| {
    let Some((head, code)) = bytes.split_first_chunk::<10>() else { return };
    let word = |index: usize| u16::from_le_bytes(head.as_chunks().0[index]);
    let [entry, stack] = [0, 2].map(|index| FarPointer { segment: word(index), offset: word(index + 1) });
    let call = Call { entry, stack, arguments: &[0, 1], data_segment: word(4), budget: BUDGET };
    let outcome = run(&call, code);
    assert_eq!(outcome, run(&call, code));
    match outcome {
        Ok(returned) => assert!(returned.steps <= BUDGET),
        Err(stopped) => assert_harmless(stopped),
    }
});
