//! `pnpctl`: a file for each command.

mod apm;
mod auto;
mod bios;
mod change;
mod disable;
mod forget;
mod list;
mod manual;
mod monitor;
mod options;
mod reload;
mod resources;
mod resume;
mod save;
mod select;
mod set;
mod show;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use serde::Serialize;

use crate::{
    Code, Error,
    bus::{Bus, Client},
    listing::{Status, print, print_json},
};

/// Shows and changes the Plug and Play devices that pnpd manages
#[derive(Debug, Parser)]
#[command(
    name = "pnpctl",
    version,
    after_help = "DEV is an address such as 01:01.00 or 00:0f, or an id such as CTL0045 if only one device has it.\n\
                  Exit status: 0 done; 1 failed; 2 bad usage or configuration; 3 a wanted device was left out."
)]
pub struct Arguments {
    #[command(flatten)]
    context: Context,
    #[command(subcommand)]
    command: Option<Command>,
}

/// The flags of every command.
#[derive(Clone, Copy, Debug, clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Common options")]
struct Context {
    /// Use the session bus in place of the system bus
    #[arg(long, global = true)]
    user: bool,
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// List the cards and the devices (the default)
    List,
    /// Show all about one device or card
    Show(select::One),
    /// Print what a device can be set to
    Options(select::One),
    /// Print what a device has
    Resources(select::One),
    /// Print changes as they happen
    Monitor,
    /// Show the PnP BIOS's header, and what it supports
    Bios,
    /// Print the PnP BIOS's APM id table
    Apm,
    /// Activate devices on the best resources that are free
    Auto(auto::Arguments),
    /// Give a device one of its dependent sets
    Manual(manual::Arguments),
    /// Give a device the values named; the rest are chosen
    Set(set::Arguments),
    /// Switch a device off
    Disable(disable::Arguments),
    /// Keep the present settings for the next boot
    Save(save::Arguments),
    /// Drop a device's saved choice
    Forget(select::One),
    /// Put the devices' settings back after a suspend
    Resume,
    /// Have the daemon read its configuration again
    Reload,
}

impl Context {
    async fn connect(self) -> Result<Client, Error> {
        Client::connect(Bus::new(self.user)).await
    }

    /// Prints the JSON or the text, whichever was asked for.
    fn answer(self, json: &impl Serialize, text: impl FnOnce() -> String) -> Result<Status, Error> {
        if self.json { print_json(json) } else { print(text()) }.map(|()| Status::Done)
    }
}

/// Runs `pnpctl`, with this process's command line. It is here for that program alone.
pub fn run_client() -> ExitCode {
    let Arguments { context, command } = Arguments::parse();
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let runtime = runtime.map_err(|error| Error::new(Code::Failed, format!("cannot start: {error}")));
    Status::finish(
        "pnpctl",
        runtime.and_then(|runtime| runtime.block_on(run(context, command.unwrap_or(Command::List)))),
    )
}

async fn run(context: Context, command: Command) -> Result<Status, Error> {
    match command {
        Command::List => list::run(context).await,
        Command::Show(arguments) => show::run(context, arguments).await,
        Command::Options(arguments) => options::run(context, arguments).await,
        Command::Resources(arguments) => resources::run(context, arguments).await,
        Command::Monitor => monitor::run(context).await,
        Command::Bios => bios::run(context).await,
        Command::Apm => apm::run(context).await,
        Command::Auto(arguments) => auto::run(context, arguments).await,
        Command::Manual(arguments) => manual::run(context, arguments).await,
        Command::Set(arguments) => set::run(context, arguments).await,
        Command::Disable(arguments) => disable::run(context, arguments).await,
        Command::Save(arguments) => save::run(context, arguments).await,
        Command::Forget(arguments) => forget::run(context, arguments).await,
        Command::Resume => resume::run(context).await,
        Command::Reload => reload::run(context).await,
    }
}
