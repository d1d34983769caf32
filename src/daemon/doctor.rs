//! The examination behind `pnpctl doctor`.

use super::Running;
use crate::{Code, Error};

pub(super) fn examine(_running: &mut Running) -> Result<String, Error> {
    Err(Error::new(Code::NotSupported, "this pnpd cannot diagnose"))
}
