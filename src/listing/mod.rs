//! What both programs print, and how they end.

mod devices;
mod output;
mod table;
mod vendors;

pub use devices::{device_list, state_cell};
pub use output::{Status, print, print_json, warn};
pub use table::{Cell, Style, Table};
pub use vendors::Vendors;
