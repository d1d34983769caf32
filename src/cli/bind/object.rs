//! `org.pnpd.Pnp1.Driver`. It only queues the calls, so that they are dealt with one at a time and in order.

use tokio::sync::{mpsc, oneshot};
use zbus::{ObjectPath, interface, message::Header};

use super::failure;
use crate::{
    Code, Error,
    bus::{Dict, address_of},
    resource::Address,
};

pub(super) struct Call {
    /// The number of the registration that it is for.
    pub registration: u64,
    pub device: Address,
    /// Only a probe is answered.
    pub answer: Option<oneshot::Sender<Result<(), Error>>>,
}

pub(super) struct DriverObject {
    pub registration: u64,
    /// The daemon's unique name. Nobody else may call.
    pub daemon: String,
    pub calls: mpsc::UnboundedSender<Call>,
}

impl DriverObject {
    fn queue(
        &self,
        call: &Header,
        device: &str,
        answer: Option<oneshot::Sender<Result<(), Error>>>,
    ) -> Result<(), Error> {
        if call.sender().is_none_or(|sender| sender.as_str() != self.daemon) {
            return Err(Error::new(Code::AccessDenied, "only pnpd may call a driver"));
        }
        let call = Call { registration: self.registration, device: address_of(device)?, answer };
        self.calls.send(call).map_err(|_| gone())
    }
}

fn gone() -> Error {
    failure("this driver is no longer registered")
}

#[interface(name = "org.pnpd.Pnp1.Driver", introspection_docs = false)]
impl DriverObject {
    /// The details lack the device's companions, so the numbers are taken from a fresh report.
    async fn probe(
        &self,
        device: ObjectPath<'_>,
        _details: Dict,
        #[zbus(header)] call: Header<'_>,
    ) -> Result<(), Error> {
        let (answer, answered) = oneshot::channel();
        self.queue(&call, &device, Some(answer))?;
        answered.await.unwrap_or_else(|_| Err(gone()))
    }

    async fn remove(&self, device: ObjectPath<'_>, #[zbus(header)] call: Header<'_>) -> Result<(), Error> {
        self.queue(&call, &device, None)
    }
}
