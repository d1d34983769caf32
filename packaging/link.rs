//! Leaves the unwind tables, a seventh of the size, out of release programs: their panics abort.

fn main() {
    println!("cargo::rerun-if-changed=packaging/no-unwind.ld");
    if std::env::var("PROFILE").is_ok_and(|profile| profile == "release") {
        println!("cargo::rustc-link-arg-bins=-Wl,--no-eh-frame-hdr");
        println!("cargo::rustc-link-arg-bins=-T{}/packaging/no-unwind.ld", env!("CARGO_MANIFEST_DIR"));
    }
}
