//! Reading files as people really save them, and saying where a mistake is.

mod source;
mod values;

pub use source::{MAX_FILE, Source, decode_text, read_bounded};
pub use values::{Hex, List, Number, Scalar};
