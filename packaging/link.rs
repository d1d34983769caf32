//! Leaves the unwind tables, a seventh of the size, out of release programs. Their panics abort, and name
//! their place without a backtrace.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=packaging/no-unwind.ld");
    let setting = |name| env::var(name).unwrap_or_default();
    let linker = setting("CARGO_ENCODED_RUSTFLAGS") + &setting("RUSTC_LINKER");
    // GNU ld and lld understand the script. These do not.
    let is_understood = !["mold", "gold", "wild"].iter().any(|other| linker.contains(other));
    if setting("PROFILE") == "release" && is_understood {
        println!("cargo::rustc-link-arg-bins=-Wl,--no-eh-frame-hdr");
        println!("cargo::rustc-link-arg-bins=-T{}/packaging/no-unwind.ld", setting("CARGO_MANIFEST_DIR"));
    }
}
