//! Writes the man pages of both programs, and their shell completions, into the directory named.

use std::{
    env,
    fs::File,
    io::{self, Write},
    path::Path,
};

use clap::{Arg, Command, CommandFactory};
use clap_complete::Shell;
use clap_mangen::Man;
use pnpd::internals::{cli, daemon};

fn main() -> io::Result<()> {
    let directory = env::args_os().nth(1).ok_or_else(|| io::Error::other("name a directory"))?;
    let directory = Path::new(&directory);
    for (mut command, section, ending) in [
        (daemon::Arguments::command(), "8", include_str!("pnpd.roff")),
        (cli::Arguments::command(), "1", include_str!("pnpctl.roff")),
    ] {
        let name = command.get_name().to_owned();
        for shell in [Shell::Bash, Shell::Zsh, Shell::Fish] {
            clap_complete::generate_to(shell, &mut command.clone(), &name, directory)?;
        }
        command = command.disable_help_subcommand(true);
        command.build();
        let mut page = File::create(directory.join(format!("{name}.{section}")))?;
        write_page(command, section, &mut page)?;
        page.write_all(ending.as_bytes())?;
    }
    Ok(())
}

/// One page, with a subsection for each subcommand.
fn write_page(command: Command, section: &str, page: &mut File) -> io::Result<()> {
    let man = Man::new(command.clone()).title(command.get_name().to_uppercase()).section(section);
    let man = man.source(concat!("pnpd ", env!("CARGO_PKG_VERSION"))).manual("pnpd manual");
    let man = man.date(env::var("MANUAL_DATE").unwrap_or_default());
    man.render_title(page)?;
    man.render_name_section(page)?;
    writeln!(page, ".SH SYNOPSIS\n{}", usage(command.clone()))?;
    man.render_options_section(page)?;
    if command.has_subcommands() {
        writeln!(page, ".SH COMMANDS")?;
    }
    for subcommand in command.get_subcommands() {
        let is_common = |argument: &Arg| argument.is_global_set() || argument.get_id() == "help";
        let subcommand = subcommand.clone().mut_args(|argument| match is_common(&argument) {
            true => argument.hide(true),
            false => argument,
        });
        writeln!(page, ".SS {}", usage(subcommand.clone()))?;
        let (man, mut text) = (Man::new(subcommand.clone()), Vec::new());
        man.render_description_section(&mut text)?;
        man.render_options_section(&mut text)?;
        if subcommand.get_after_help().is_some() {
            man.render_extra_section(&mut text)?;
        }
        for line in String::from_utf8_lossy(&text).lines() {
            writeln!(page, "{}", if line.starts_with(".SH") { ".PP" } else { line })?;
        }
    }
    Ok(())
}

fn usage(mut command: Command) -> String {
    command.render_usage().to_string().replace("Usage: ", "").replace('-', r"\-")
}
