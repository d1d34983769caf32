//! Settings.

mod settings;

pub use settings::{BiosSettings, IsaSettings, Replacement};
