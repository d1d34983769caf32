//! The bytes of a node, written out by hand from section 4.2 of the specification.

use pnpd::internals::{protocol::bios::Node, resource::Resource};
use proptest::{
    collection::vec,
    prelude::*,
    test_runner::{Config, RngSeed},
};

use crate::machine::lowest_values;

/// Node 7, a PNP0401 that can be changed at run time, with these blocks.
fn bytes(blocks: &str) -> Vec<u8> {
    let mut bytes = hex::decode(format!("0000 07 41d00401 070100 8000 {blocks}").replace(' ', "")).unwrap();
    bytes[0] = bytes.len().try_into().unwrap();
    bytes
}

fn node(blocks: &str) -> Node {
    Node::parse(&bytes(blocks)).unwrap()
}

fn holds(node: &Node) -> String {
    node.state().resources.iter().map(Resource::to_string).collect::<Vec<_>>().join(", ")
}

#[test]
fn allocated_descriptors_are_read_as_values() {
    let cases = [
        ("4b 0000 10  2a 10 00  22 0400", "io 0x0-0xf, irq 2, dma 4"),
        ("4b f80c 08", "io 0xcf8-0xcff"),
        ("81 0900 01 000e 000e 0000 0002", "mem 0xe0000-0xfffff"),
        ("86 0900 00 0000feff 00000200", "mem 0xfffe0000-0xffffffff"),
        ("22 2800", "irq 5"),
        ("47 01 ffff ffff 01 08  47 01 7803 7803 01 00  22 0000  2a 00 00", ""),
    ];
    for (allocated, wanted) in cases {
        assert_eq!(holds(&node(&format!("{allocated} 7900 7900 7900"))), wanted);
    }
}

#[test]
fn on_a_device_with_options_port_0_and_dma_4_mean_unused() {
    let node = node("4b 0000 08  4b 7807 03  2a 10 00  22 0400 7900  22 0400 7900 7900");
    assert_eq!((holds(&node), node.state().resources[0].index), ("io 0x778-0x77a, irq 9".into(), 1));
}

#[test]
fn a_node_that_could_hold_nothing_is_on() {
    assert!(node("71 55 7900 7900 7900").state().active);
    assert!(!node("22 0000 7900 7900 7900").state().active);
}

#[test]
fn setting_keeps_the_order_and_form_of_the_descriptors() {
    let possible =
        "23 0400 08  4b 7802 04  2a 08 01  85 1100 01 00000d00 00000d00 00400000 00400000 7900 7900";
    let old = node(&format!(
        "23 8000 01  4b 7803 08  4b 7807 03  2a 02 00  81 0900 00 800c 800c 0000 4000 79aa {possible}"
    ));
    let new = format!(
        "23 0400 08  4b 7802 04  4b 0000 00  2a 08 01  81 0900 01 000d 000d 0100 4000 7900 {possible}"
    );
    let off = format!(
        "23 0000 00  4b 0000 00  4b 0000 00  2a 00 00  81 0900 00 0000 0000 0000 0000 7900 {possible}"
    );
    assert_eq!(old.configured(&lowest_values(&old.device(), 0)), Some(bytes(&new)));
    assert_eq!(old.disabled(), bytes(&off));
}

#[test]
fn damage_keeps_what_came_before_it_and_forbids_changes() {
    let node = node("22 8000 7900  30 22 2000 30 47 01");
    assert_eq!((holds(&node), node.options.sets.len()), ("irq 7".into(), 2));
    assert_eq!((node.can_configure(), node.can_disable(), node.damage.unwrap().offset), (false, false, 22));
    assert!(Node::parse(&bytes("")[..11]).is_err());
}

#[test]
fn the_last_block_may_be_missing_or_followed_by_junk() {
    for ending in ["", "7900 ffff"] {
        assert_eq!(node(&format!("22 8000 7900 7900 {ending}")).damage, None);
    }
}

proptest! {
    #![proptest_config(Config { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_mutated_node_can_be_disabled_and_given_its_values_back(changes in vec((0..55usize, any::<u8>()), 0..6)) {
        let mut bytes = bytes(
            "47 01 7803 7803 01 08  22 8000  2a 08 00  86 0900 00 00000d00 00400000 7900 \
             30 4b 7802 08 38 7900  1c 41d00400 7900",
        );
        changes.into_iter().for_each(|(at, byte)| bytes[at] = byte);
        let Ok(node) = Node::parse(&bytes) else { return Ok(()) };
        let off = Node::parse(&node.disabled()).unwrap();
        prop_assert_eq!((off.state().resources, off.device()), (vec![], node.device()));
        if !node.state().resources.is_empty() {
            let on = off.configured(&node.setting()).unwrap();
            prop_assert_eq!(Node::parse(&on).unwrap().state(), node.state());
        }
    }
}
