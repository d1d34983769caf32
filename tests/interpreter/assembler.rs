//! Assembles Intel syntax with the system's `cc`, so that no encoding in a test is our own work.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// Builds a 32-bit program without a C library in `directory`.
pub fn build(directory: &Path, source: &str, flags: &[&str]) -> PathBuf {
    let (input, output) = (directory.join("program.s"), directory.join("program"));
    fs::write(&input, format!(".intel_syntax noprefix\n.globl _start\n{source}\n")).unwrap();
    let mut cc = Command::new("cc");
    cc.args(["-m32", "-nostdlib", "-static", "-Wl,--build-id=none"]).args(flags);
    let built = cc.arg(&input).arg("-o").arg(&output).output().expect("cc must be installed");
    assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
    output
}

/// Real mode code that starts at offset 0.
pub fn assemble(source: &str) -> Vec<u8> {
    let directory = tempfile::tempdir().unwrap();
    let source = format!(".code16\n_start:\n{source}");
    fs::read(build(directory.path(), &source, &["-Wl,--oformat=binary,-Ttext=0"])).unwrap()
}
