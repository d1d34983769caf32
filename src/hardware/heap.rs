//! Keeps the daemon's heap small, for machines with a few megabytes.

/// glibc gives each thread a heap of its own, and keeps 128 KiB spare in each. musl does neither.
pub fn keep_heap_small() {
    #[cfg(target_env = "gnu")]
    {
        use nix::libc::{M_ARENA_MAX, M_TOP_PAD, M_TRIM_THRESHOLD, mallopt};
        for (parameter, value) in [(M_ARENA_MAX, 1), (M_TOP_PAD, 16 << 10), (M_TRIM_THRESHOLD, 32 << 10)] {
            // SAFETY: the call takes two integers, and only tunes later allocations.
            unsafe { mallopt(parameter, value) };
        }
    }
}
