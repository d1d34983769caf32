//! What has been done for each device, so that it is done once, and can be undone.

use std::collections::BTreeMap;

use super::{
    failure,
    module::Modules,
    program,
    serial::{self, Tty},
};
use crate::{
    Error,
    config::{Action, Assignment},
    host::{Root, same_module},
    listing::warn,
    resource::Address,
};

#[derive(Default)]
pub(super) struct Ledger {
    /// By the device that matched.
    done: BTreeMap<Address, Done>,
    modules: Modules,
    failures: Vec<Failure>,
}

struct Done {
    name: String,
    action: Action,
    tty: Option<Tty>,
}

/// Several devices can share a command, which is not run again for each of them.
struct Failure {
    arguments: Vec<String>,
    why: Error,
    told: Vec<Address>,
}

impl Ledger {
    /// The devices that were handed over, and how.
    pub fn actions(&self) -> impl Iterator<Item = (Address, &Action)> {
        self.done.iter().map(|(lead, done)| (*lead, &done.action))
    }

    /// Whether the kernel's driver has an assignment's numbers; an error if it has others.
    pub fn kernel_has(&self, root: &Root, action: &Action, is_claimed: bool) -> Result<bool, Error> {
        match action {
            Action::Module { module, parameters, .. } => {
                self.modules.serves(root, module, parameters, is_claimed)
            }
            Action::Serial { port, irq } => Ok(matches!(serial::find(root, *port, *irq)?, Tty::Ready(_))),
            Action::Command { .. } => Ok(false),
        }
    }

    /// Carries an assignment out for one of its devices, unless that has been done.
    pub async fn hand_over(
        &mut self,
        root: &Root,
        assignment: &Assignment,
        device: Address,
    ) -> Result<(), Error> {
        let Assignment { binding, lead, work } = assignment;
        let (action, arguments) = work.as_ref().map_err(failure)?;
        match self.done.get(lead) {
            Some(done) if done.action != *action => drop(self.take_back(root, *lead).await),
            Some(_) if matches!(action, Action::Command { .. }) => return Ok(()),
            _ => {}
        }
        self.failures.retain(|failure| !failure.told.contains(&device));
        if let Some(failure) = self.failures.iter_mut().find(|failure| failure.arguments == *arguments) {
            failure.told.push(device);
            return Err(failure.why.clone());
        }
        let tty = self.act(root, assignment, action, arguments).await.inspect_err(|why| {
            self.failures.push(Failure {
                arguments: arguments.clone(),
                why: why.clone(),
                told: vec![device],
            });
        })?;
        self.done.entry(*lead).or_insert(Done { name: binding.name.clone(), action: action.clone(), tty });
        Ok(())
    }

    async fn act(
        &mut self,
        root: &Root,
        assignment: &Assignment,
        action: &Action,
        arguments: &[String],
    ) -> Result<Option<Tty>, Error> {
        let lead = assignment.lead;
        match action {
            Action::Module { .. } if self.kernel_has(root, action, false)? => return Ok(None),
            Action::Module { module, .. } => self.modules.load(root, module, arguments).await?,
            Action::Command { .. } => program::run(arguments).await?,
            Action::Serial { port, irq } => {
                let tty = serial::attach(root, *port, *irq).await?;
                let (Tty::Ready(name) | Tty::Spare(name)) = &tty;
                warn(format_args!("{lead}: it is /dev/{name}"));
                return Ok(Some(tty));
            }
        }
        warn(format_args!("{lead}: ran {}", assignment.binding.command.as_deref().unwrap_or_default()));
        Ok(None)
    }

    /// Undoes what was done here for a device, as far as that is safe. Returns its driver's name,
    /// unless that is a module that goes on serving other devices.
    pub async fn take_back(&mut self, root: &Root, lead: Address) -> Option<String> {
        let Done { name, action, tty } = self.done.remove(&lead)?;
        let needs = |other: &Action, name: &str| matches!(other, Action::Module { module, .. } if same_module(module, name));
        let stays = self.actions().any(|(_, other)| needs(other, &name)) && needs(&action, &name);
        let undone = match (&action, tty) {
            (Action::Module { module, .. }, _) if !stays => self.modules.unload(module).await,
            (Action::Serial { port, .. }, Some(Tty::Spare(tty))) => serial::detach(root, &tty, *port),
            (Action::Command { remove, .. }, _) => program::run(remove).await,
            _ => Ok(()),
        };
        match undone {
            Ok(()) => warn(format_args!("{lead}: released")),
            Err(why) => warn(format_args!("{lead}: released, but {why}")),
        }
        (!stays).then_some(name)
    }

    /// Lets what has failed be tried again.
    pub fn forget_failures(&mut self) {
        self.failures.clear();
    }
}
