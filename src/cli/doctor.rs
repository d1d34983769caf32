//! `pnpctl doctor`.

use std::time::Duration;

use serde_json::json;
use zbus::proxy::CacheProperties;

use super::Context;
use crate::{
    Error,
    bus::{Client, NAME},
    daemon::{Checkup, Level, MachineArguments, Visit},
    listing::{Cell, Status, Style, Table},
};

/// A bus that is half up may accept a connection and never answer.
const PATIENCE_WITH_BUS: Duration = Duration::from_secs(5);

#[derive(Debug, clap::Args)]
#[command(after_help = "It changes no device, and works without the daemon too.\n\
                        Exit status: 0 nothing is wrong, notes aside; 1 there is a problem.")]
pub(super) struct Arguments {
    #[command(flatten)]
    machine: MachineArguments,
}

/// Who looks at the machine.
pub(super) enum Examiner {
    Daemon(Client),
    Alone(Box<Visit>),
}

impl Examiner {
    /// The daemon, if one is running. For a machine that was named, only if it holds that machine's lock.
    pub(super) async fn find(context: Context, machine: &MachineArguments) -> Result<Self, Error> {
        let is_named = machine.root.is_some() || machine.simulate.is_some() || machine.config.is_some();
        if !is_named && let Some(client) = running_daemon(context).await {
            return Ok(Self::Daemon(client));
        }
        let visit = Visit::begin(machine)?;
        let daemon = if is_named && visit.meets_daemon() { running_daemon(context).await } else { None };
        Ok(daemon.map_or(Self::Alone(Box::new(visit)), Self::Daemon))
    }
}

/// Calls go to the daemon's unique name: one to its well-known name would have the bus start it.
async fn running_daemon(context: Context) -> Option<Client> {
    const BUS: Option<&str> = Some("org.freedesktop.DBus");
    let find = async {
        let mut client = context.connect().await.ok()?;
        let connection = client.connection().clone();
        let reply =
            connection.call_method(BUS, "/org/freedesktop/DBus", BUS, "GetNameOwner", &NAME).await.ok()?;
        let owner: String = reply.body().deserialize().ok()?;
        let manager = zbus::proxy::Builder::new(&connection).destination(owner);
        client.manager = manager.cache_properties(CacheProperties::No).build().await.ok()?;
        Some(client)
    };
    tokio::time::timeout(PATIENCE_WITH_BUS, find).await.ok()?
}

pub(super) async fn run(context: Context, Arguments { machine }: Arguments) -> Result<Status, Error> {
    let checkup = match Examiner::find(context, &machine).await? {
        Examiner::Alone(visit) => visit.examine(),
        Examiner::Daemon(client) => match client.json(client.manager.diagnose().await) {
            Ok(checkup) => checkup,
            Err(refusal) => {
                let (report, claims) = (client.report().await?, client.claims().await?);
                Visit::from_afar(&machine)?.examine_hearsay(&refusal, &report, &claims)
            }
        },
    };
    context.answer(&checkup, || text(&checkup))?;
    Ok(if checkup.healthy { Status::Done } else { Status::Failed })
}

fn text(checkup: &Checkup) -> String {
    let mut table = Table::default();
    for finding in &checkup.findings {
        let level = match finding.level {
            Level::Ok => Style::Good.cell("ok"),
            Level::Note => Style::Odd.cell("note"),
            Level::Problem => Style::Bad.cell("problem"),
        };
        let check = Style::Faint.cell(json!(finding.check).as_str().unwrap_or_default());
        let subject = finding.subject.map(|address| format!("{address}: ")).unwrap_or_default();
        table.row([level, check, Cell::plain(format_args!("{subject}{}", finding.message))]);
        let details = finding.details.iter().map(|line| Cell::plain(format_args!("  {line}")));
        let advice = finding.advice.iter().map(|advice| Style::Strong.cell(format_args!("-> {advice}")));
        details.chain(advice).for_each(|line| table.row([Cell::default(), Cell::default(), line]));
    }
    let verdict = match checkup.findings.iter().filter(|finding| finding.level == Level::Problem).count() {
        0 => "Nothing is wrong.".into(),
        1 => "There is 1 problem.".into(),
        count => {
            format!("There are {count} problems. Begin with the first: it may be the cause of the others.")
        }
    };
    format!("{table}\n{verdict}\n")
}
