//! The same bytes as a `$PnP` header and as a device node. A node that is handed back keeps its shape.

#![no_main]

use libfuzzer_sys::fuzz_target;
use pnpd::internals::protocol::bios::{Header, Node};
use pnpd_fuzz::assert_harmless;

fuzz_target!(|bytes: &[u8]| {
    match Header::find(bytes) {
        Ok(header) => assert!(bytes[(header.address - 0xf0000) as usize..].starts_with(b"$PnP")),
        Err(error) => assert_harmless(error),
    }
    let Ok(node) = Node::parse(bytes) else { return };
    assert_harmless(&node.name);
    assert_harmless(&node.options);
    let (state, disabled, configured) = (node.state(), node.disabled(), node.configured(&node.setting()));
    for changed in configured.iter().chain([&disabled]) {
        let again = Node::parse(changed).unwrap();
        assert_eq!((changed.len(), again.device()), (node.bytes().len(), node.device()));
    }
    assert_eq!(Node::parse(&disabled).unwrap().state().resources, []);
    if let Some(configured) = configured {
        assert_eq!(Node::parse(&configured).unwrap().state().resources, state.resources);
    }
});
