//! Physical memory through `/dev/mem`.
//!
//! It is mapped, not read: under `CONFIG_STRICT_DEVMEM`, `read` gives zeros for 0x1000-0x9ffff, where the
//! firmware keeps its extended data area.

use std::{
    fs::File,
    io,
    num::NonZeroUsize,
    ops::Range,
    os::unix::fs::{FileTypeExt, OpenOptionsExt},
    path::Path,
    ptr,
};

use nix::{
    libc,
    sys::mman::{MapFlags, ProtFlags, mmap, munmap},
};

/// Copies `range`, which starts on a page, through a read-only mapping that is gone afterwards.
///
/// `path` is `/dev/mem`, or a plain file in its place; what lies past the end of a file is left out.
pub fn read_physical(path: &Path, range: Range<u32>) -> io::Result<Vec<u8>> {
    // Without the flag, opening a FIFO would wait for a writer.
    let file = File::options().read(true).custom_flags(libc::O_NONBLOCK).open(path)?;
    let metadata = file.metadata()?;
    let end = match metadata.file_type() {
        kind if kind.is_char_device() => range.end,
        kind if kind.is_file() => range.end.min(metadata.len().try_into().unwrap_or(u32::MAX)),
        _ => return Err(io::Error::other("neither a character device nor a plain file")),
    };
    let Some(length) = NonZeroUsize::new(end.saturating_sub(range.start) as usize) else {
        return Ok(Vec::new());
    };
    let offset = libc::off_t::try_from(u64::from(range.start)).map_err(io::Error::other)?;
    let mut bytes = vec![0; length.get()];
    // SAFETY: the kernel chooses the address, so nothing is replaced. The mapping is `length` readable
    // bytes, none past the end of a file, and no reference to it is made or outlives this block.
    unsafe {
        let mapping = mmap(None, length, ProtFlags::PROT_READ, MapFlags::MAP_SHARED, &file, offset)?;
        ptr::copy_nonoverlapping(mapping.cast().as_ptr(), bytes.as_mut_ptr(), length.get());
        munmap(mapping, length.get())?;
    }
    Ok(bytes)
}
