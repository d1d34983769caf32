//! Writes the running machine down as a machine file.

use super::Running;
use crate::{Code, Error};

pub(super) fn machine_file(_running: &mut Running) -> Result<String, Error> {
    Err(Error::new(Code::NotSupported, "this pnpd cannot capture"))
}
