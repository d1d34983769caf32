//! Makers' names, from hwdata where it is installed.

use std::path::Path;

use crate::{
    input::{decode_text, read_bounded},
    resource::EisaId,
};

const LISTS: [&str; 2] = ["/usr/share/hwdata/pnp.ids", "/usr/share/misc/pnp.ids"];

/// Lines of three letters, a tab and a name.
#[derive(Debug)]
pub struct Vendors(String);

impl Vendors {
    /// The installed list, or an empty one.
    pub fn installed() -> Self {
        Self(decode_text(
            &LISTS.iter().find_map(|path| read_bounded(Path::new(path)).ok()).unwrap_or_default(),
        ))
    }

    /// Who makes the product with this id. `PNP` stands for a standard, not for a maker.
    pub fn of(&self, id: EisaId) -> Option<&str> {
        let code = Some(id.vendor()).filter(|code| code != "PNP")?;
        self.0.lines().find_map(|line| line.strip_prefix(&code)?.strip_prefix('\t'))
    }
}
