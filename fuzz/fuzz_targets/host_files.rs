//! The survey of a machine whose files in `/proc` and `/sys` are the input, cut at each form feed.

#![no_main]

use std::{fs, sync::LazyLock};

use libfuzzer_sys::fuzz_target;
use pnpd::internals::host::{Host, Lpc, RealHost, Root};
use pnpd_fuzz::{assert_harmless, assert_possible};
use tempfile::TempDir;

const FORM_FEED: u8 = 0x0c;
const FILES: [&str; 13] = [
    "proc/ioports",
    "proc/iomem",
    "proc/interrupts",
    "proc/dma",
    "sys/bus/pnp/devices/00:05/id",
    "sys/bus/pnp/devices/00:05/options",
    "sys/bus/pnp/devices/00:05/resources",
    "sys/class/tty/ttyS0/type",
    "sys/class/tty/ttyS0/port",
    "sys/class/tty/ttyS0/irq",
    "sys/bus/pci/devices/0000:00:1f.0/irq",
    "sys/bus/pci/devices/0000:00:1f.0/class",
    "sys/bus/pci/devices/0000:00:1f.0/config",
];

static TREE: LazyLock<TempDir> = LazyLock::new(|| {
    let tree = TempDir::with_prefix("pnpd-fuzz").unwrap();
    FILES.iter().for_each(|file| fs::create_dir_all(tree.path().join(file).parent().unwrap()).unwrap());
    tree
});

fuzz_target!(|bytes: &[u8]| {
    let root = Root::new(TREE.path());
    let mut contents = bytes.splitn(FILES.len(), |&byte| byte == FORM_FEED);
    for file in FILES {
        fs::write(root.path(file), contents.next().unwrap_or_default()).unwrap();
    }
    for window in Lpc::open(&root).and_then(|file| Lpc::read(&file)).into_iter().flat_map(|lpc| lpc.windows) {
        assert!(window.last() <= 0xffff);
    }
    let survey = RealHost::open(root).survey();
    survey.problems.iter().for_each(assert_harmless);
    survey.claims.iter().for_each(assert_possible);
});
