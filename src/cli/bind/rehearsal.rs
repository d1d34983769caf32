//! `pnpctl bind --dry-run`.

use super::{
    Context, Setup,
    ledger::Ledger,
    serial::{self, Tty},
    setup::identity,
};
use crate::{
    Error,
    bus::Client,
    config::{Action, Activation, Assignment, Binding, Method, setserial},
    layer::{DeviceReport, Flags, Report},
    listing::{Cell, Status, Style, Table},
};

pub(super) async fn run(context: Context, setup: &Setup) -> Result<Status, Error> {
    let client = context.connect().await?;
    let mut report = client.report().await?;
    if setup.config.activate != Activation::None {
        imagine_activation(&client, setup, &mut report).await?;
    }
    let names: Vec<_> = setup.assignments(&report, |_| false).into_iter().map(|it| it.binding.name).collect();
    let is_foreign = |device: &DeviceReport| device.driver.as_ref().is_some_and(|name| !names.contains(name));
    let steps = setup.assignments(&report, is_foreign).into_iter().map(|assignment| {
        let step = step(setup, &report, &assignment);
        Binding { command: step.clone().ok(), obstacle: step.err(), ..assignment.binding }
    });
    let steps: Vec<_> = steps.collect();
    context.answer(&steps, || text(&steps))
}

/// Gives the idle devices that a driver would match the values that the daemon would.
async fn imagine_activation(client: &Client, setup: &Setup, report: &mut Report) -> Result<(), Error> {
    let bindings = setup.assignments(report, |_| false).into_iter().map(|assignment| assignment.binding);
    let served: Vec<_> =
        bindings.filter(|binding| binding.available).flat_map(|binding| binding.devices).collect();
    let idle = report.devices.iter().filter(|device| !device.active && served.contains(&device.address));
    let is_disabled = |device: &DeviceReport| {
        setup.config.entry_for(&identity(report, device)).is_some_and(|entry| entry.body.disable)
    };
    let idle: Vec<_> = idle.filter(|device| !is_disabled(device)).map(|device| device.address).collect();
    if idle.is_empty() {
        return Ok(());
    }
    for outcome in client.activate(&idle, Flags::default(), true).await? {
        if let Some(device) = report.devices.iter_mut().find(|device| device.address == outcome.address) {
            (device.resources, device.problem) = (outcome.resources, outcome.problem);
        }
    }
    Ok(())
}

/// The command, or why none would be run.
fn step(
    setup: &Setup,
    report: &Report,
    Assignment { binding, lead, work }: &Assignment,
) -> Result<String, String> {
    if !binding.available {
        return Err(format!("this kernel lacks the {} driver", binding.name));
    }
    let device = report.device(*lead);
    let user = device.and_then(|device| device.used_by.as_ref());
    let action = work.as_ref().map(|(action, _)| action);
    let is_served = action.map(|action| Ledger::default().kernel_has(setup.root(), action, user.is_some()));
    let command = binding.command.clone().unwrap_or_default();
    match (is_served, user) {
        (Ok(Err(why)), _) => Err(why.to_string()),
        (_, Some(user)) => Err(format!("it is in use by {user}")),
        (Err(why), None) => {
            let left_out =
                device.filter(|device| device.resources.is_empty()).and_then(|it| it.problem.as_ref());
            Err(left_out.map_or(why.clone(), Error::to_string))
        }
        (Ok(Ok(true)), None) => Err(format!("{} has its numbers already", binding.name)),
        (Ok(Ok(false)), None) => match action {
            Ok(&Action::Serial { port, irq }) => match serial::find(setup.root(), port, irq) {
                Ok(Tty::Spare(tty)) => Ok(setserial(Some(tty), format_args!("{port:#x}"), irq).join(" ")),
                _ => Ok(command),
            },
            _ => Ok(command),
        },
    }
}

fn text(steps: &[Binding]) -> String {
    let mut table = Table::default();
    for (index, step) in steps.iter().enumerate() {
        let is_same_load = |other: &&Binding| other.method == Method::Module && other.command == step.command;
        let what = match (&step.command, steps.iter().take(index).find(is_same_load)) {
            (None, _) => {
                Style::Faint.cell(format!("nothing: {}", step.obstacle.as_deref().unwrap_or_default()))
            }
            (Some(_), Some(_)) => Style::Faint.cell(format!("in the same load of {}", step.name)),
            (Some(command), None) => Cell::plain(command),
        };
        table.row([Cell::plain(step.devices.first().map(ToString::to_string).unwrap_or_default()), what]);
    }
    if steps.is_empty() { "No [[driver]] entry matches a device.\n".into() } else { table.to_string() }
}
