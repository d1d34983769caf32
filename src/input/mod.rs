//! Reading files as people really save them, and saying where a mistake is.

mod argument;
mod hex_text;
mod image;
mod source;
mod toml_reader;
mod values;

pub use argument::{read_argument, read_text_argument};
pub use image::{ByteOrder, FoundImage};
pub use source::{MAX_FILE, Source, decode_text, read_bounded};
pub use values::{Hex, List, Number, Scalar};
