//! Which drivers the running kernel has.

use std::{
    fs::File,
    io::{BufRead, BufReader, Read},
    path::{Path, PathBuf},
};

use super::Root;

/// A distribution's `modules.dep` is about 1 MiB.
const MAX_LIST: u64 = 16 << 20;

/// Whether the two names mean one module: to the kernel, `-` and `_` are the same.
pub fn same_module(a: &str, b: &str) -> bool {
    let plain = |c| if c == b'-' { b'_' } else { c };
    a.bytes().map(plain).eq(b.bytes().map(plain))
}

pub(super) fn has_module(root: &Root, name: &str) -> bool {
    let listed =
        |list| directory(root).is_some_and(|directory| lists(&root.path(directory.join(list)), name));
    root.names("sys/module").iter().any(|loaded| same_module(loaded, name))
        || ["modules.builtin", "modules.dep"].into_iter().any(listed)
}

fn directory(root: &Root) -> Option<PathBuf> {
    let modules = ["lib/modules", "usr/lib/modules"].into_iter().find(|path| root.path(path).is_dir())?;
    let releases = root.names(modules);
    let release = match (root.text("proc/sys/kernel/osrelease"), releases.as_slice()) {
        (Some(running), _) => releases.iter().find(|release| **release == running)?,
        (None, [only]) => only,
        (None, _) => return None,
    };
    Some(Path::new(modules).join(release))
}

/// Lines start with a path such as `kernel/sound/isa/sb/snd-sb16.ko.xz`; a colon ends it.
fn lists(list: &Path, name: &str) -> bool {
    let is_wanted = |line: Vec<u8>| {
        let line = String::from_utf8_lossy(&line);
        let file = line.split(':').next().and_then(|path| path.rsplit('/').next());
        file.and_then(|file| file.split_once(".ko")).is_some_and(|(module, _)| same_module(module, name))
    };
    File::open(list).is_ok_and(|file| {
        BufReader::new(file.take(MAX_LIST)).split(b'\n').map_while(Result::ok).any(is_wanted)
    })
}
