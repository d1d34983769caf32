//! A PnP BIOS that misbehaves costs only what it could not tell.

use super::{Listing, cards::*};

const NODES: &str = r#"
[[bios.node]]
handle = 1
ids = "PNP0401"
resources = ["io 0x378-0x37f", "irq 10"]
options = """
Dependent: 01 - Priority acceptable
    port 0x378, size 8
    irq 7,10
"""

[[bios.node]]
handle = 2
ids = "PNP0501"
resources = ["io 0x3f8-0x3ff", "irq 4"]
"#;

/// Checks that the first node was read, and that the card was planned around it.
fn boot(bios: &str) -> Listing {
    let listing = Listing::simulated(&pc(&[&network("", ""), "[bios]\n", bios, NODES]));
    assert_eq!(listing.ran.code, Some(0), "{listing:#?}");
    assert_eq!(["PNP0401", ETHERNET].map(|id| listing.values(id)), ["io 0x378 irq 10", "io 0x300 irq 11"]);
    listing
}

#[test]
fn a_fault_in_one_node_keeps_those_before_it() {
    boot("trap = [{ function = 1, handle = 2, does = 'fault' }]").logs_once(0, "01h");
}

#[test]
fn a_function_that_never_returns_stops_no_other() {
    let listing = boot("trap = [{ function = 0x0b, does = 'loop' }]");
    listing.logs_once(0, "0Bh");
    assert_eq!(listing.values("PNP0501"), "io 0x3f8 irq 4");
}

#[test]
fn cyclic_lists_unclosed_sets_and_overlapping_nodes_lose_nothing() {
    for flaw in ["cyclic-list", "unclosed-sets", "overlapping-nodes"] {
        let listing = boot(&format!("flaws = '{flaw}'"));
        assert_eq!(
            (listing.report.devices.len(), &*listing.values("PNP0501")),
            (3, "io 0x3f8 irq 4"),
            "{flaw}"
        );
    }
}
