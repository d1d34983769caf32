//! Who may change things.
//!
//! The objects reach the layer only through a [`Gate`]. It lends the layer for reading to anybody, and for
//! writing only after the check, so a method cannot be left open by forgetting one.

use std::{collections::HashMap, sync::Arc};

use tokio::sync::Semaphore;
use zbus::{
    Connection,
    message::{Flags, Header},
};
use zbus_polkit::policykit1::{AuthorizationResult, CheckAuthorizationFlags, Subject};

use super::{Bus, Remote, Service, peers::ask_bus, remote::View};
use crate::{
    Code, Error,
    layer::{Layer, Report},
};

/// The system bus lets a connection await 128 replies. Open password prompts must leave some for the drivers.
static QUESTIONS_TO_POLKIT: Semaphore = Semaphore::const_new(64);

/// A polkit action. `dbus/org.pnpd.pnp1.policy` declares them.
#[derive(Clone, Copy, Debug)]
pub(super) enum Action {
    Configure,
    RegisterDriver,
}

impl Action {
    fn id(self) -> &'static str {
        match self {
            Self::Configure => "org.pnpd.pnp1.configure",
            Self::RegisterDriver => "org.pnpd.pnp1.register-driver",
        }
    }
}

/// A method call's origin.
#[derive(Clone, Copy)]
pub(super) struct Caller<'a>(pub &'a Connection, pub &'a Header<'a>);

#[derive(Clone)]
pub(super) struct Gate {
    remote: Remote,
    view: View,
    bus: Bus,
}

impl Gate {
    pub fn new(remote: Remote, bus: Bus) -> Self {
        Self { view: remote.view(), remote, bus }
    }

    /// The same gate, with its properties as they were in `report`.
    pub fn frozen_at(&self, report: &Arc<Report>) -> Self {
        Self { view: tokio::sync::watch::channel(report.clone()).1, ..self.clone() }
    }

    /// What was last published.
    pub fn report(&self) -> Arc<Report> {
        self.view.borrow().clone()
    }

    /// Answers a question from fresh facts. It touches no port, since anybody may ask.
    pub async fn read<T: Send + 'static>(
        &self,
        question: impl FnOnce(&Layer) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        self.remote
            .run(|service| {
                service.layer().look();
                question(service.layer())
            })
            .await
    }

    /// Makes a change to devices or settings, if the caller may.
    pub async fn change<T: Send + 'static>(
        &self,
        caller: Caller<'_>,
        change: impl FnOnce(&mut dyn Service) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        self.admit(caller, Action::Configure).await?.run(change).await
    }

    /// The one check. Whatever goes wrong in it is a refusal.
    pub async fn admit(&self, caller: Caller<'_>, action: Action) -> Result<&Remote, Error> {
        let user = user_of(caller).await;
        let is_allowed = match self.bus {
            _ if user == Some(0) => true,
            Bus::Session => user == Some(nix::unistd::geteuid().as_raw()),
            Bus::System => polkit_allows(caller, action).await == Some(true),
        };
        if is_allowed {
            return Ok(&self.remote);
        }
        Err(Error::new(
            Code::AccessDenied,
            format!("this needs root, or polkit's consent to {}", action.id()),
        ))
    }
}

async fn user_of(Caller(connection, header): Caller<'_>) -> Option<u32> {
    ask_bus(connection, "GetConnectionUnixUser", header.sender()?).await.ok()
}

async fn polkit_allows(Caller(connection, header): Caller<'_>, action: Action) -> Option<bool> {
    let _turn = QUESTIONS_TO_POLKIT.acquire().await.ok()?;
    let flags = match header.primary().flags().contains(Flags::ALLOW_INTERACTIVE_AUTH) {
        true => CheckAuthorizationFlags::ALLOW_USER_INTERACTION,
        false => CheckAuthorizationFlags::empty(),
    };
    let subject = Subject::new_for_message_header(header).ok()?;
    let question = (subject, action.id(), HashMap::<&str, &str>::new(), flags, "");
    let (service, interface) =
        (Some("org.freedesktop.PolicyKit1"), Some("org.freedesktop.PolicyKit1.Authority"));
    let reply = connection.call_method(
        service,
        "/org/freedesktop/PolicyKit1/Authority",
        interface,
        "CheckAuthorization",
        &question,
    );
    Some(reply.await.ok()?.body().deserialize::<(AuthorizationResult,)>().ok()?.0.is_authorized)
}
