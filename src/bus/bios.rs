//! `org.pnpd.Pnp1.Bios`.

use zbus::interface;

use super::access::Gate;
use crate::{Error, protocol::bios::Header};

pub(super) struct BiosObject(pub Gate);

impl BiosObject {
    fn get<T: Default>(&self, field: fn(&Header) -> T) -> T {
        self.0.report().bios.as_ref().map(|bios| field(&bios.header)).unwrap_or_default()
    }
}

#[interface(name = "org.pnpd.Pnp1.Bios", introspection_docs = false)]
impl BiosObject {
    #[zbus(out_args("table"))]
    fn get_apm_id_table(&self) -> Result<Vec<(String, u16)>, Error> {
        let report = self.0.report();
        if let Some(error) = report.bios.as_ref().and_then(|bios| bios.apm_error()) {
            return Err(error);
        }
        let table = report.bios.iter().flat_map(|bios| bios.apm_ids.iter().flatten());
        Ok(table.map(|entry| (entry.id.to_string(), entry.apm_id)).collect())
    }

    #[zbus(property)]
    fn address(&self) -> u32 {
        self.get(|header| header.address)
    }

    #[zbus(property)]
    fn version(&self) -> String {
        self.get(|header| header.version.clone())
    }

    #[zbus(property)]
    fn length(&self) -> u8 {
        self.get(|header| header.length)
    }

    #[zbus(property)]
    fn control(&self) -> u16 {
        self.get(|header| header.control)
    }

    #[zbus(property)]
    fn event_notification(&self) -> String {
        self.get(|header| header.event_notification.as_str().to_owned())
    }

    #[zbus(property)]
    fn event_flag_address(&self) -> u32 {
        self.get(|header| header.event_flag_address)
    }

    #[zbus(property)]
    fn real_mode_code_segment(&self) -> u16 {
        self.get(|header| header.real_mode_code_segment)
    }

    #[zbus(property)]
    fn real_mode_entry_offset(&self) -> u16 {
        self.get(|header| header.real_mode_entry_offset)
    }

    #[zbus(property)]
    fn real_mode_data_segment(&self) -> u16 {
        self.get(|header| header.real_mode_data_segment)
    }

    #[zbus(property)]
    fn protected_mode_code_base(&self) -> u32 {
        self.get(|header| header.protected_mode_code_base)
    }

    #[zbus(property)]
    fn protected_mode_entry_offset(&self) -> u16 {
        self.get(|header| header.protected_mode_entry_offset)
    }

    #[zbus(property)]
    fn protected_mode_data_base(&self) -> u32 {
        self.get(|header| header.protected_mode_data_base)
    }

    #[zbus(property)]
    fn oem_id(&self) -> String {
        self.get(|header| header.oem_id.map(|id| id.to_string()).unwrap_or_default())
    }
}
