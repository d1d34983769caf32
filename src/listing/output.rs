//! Standard output, standard error and the exit status.

use std::{
    fmt::Display,
    io::{self, Write},
    process::ExitCode,
};

use serde::Serialize;

use crate::{Code, Error, layer::Outcome};

/// How a program ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// All is done.
    Done = 0,
    /// It failed.
    Failed = 1,
    /// Bad usage or configuration; nothing was touched.
    Mistake = 2,
    /// A wanted device was left out.
    LeftOut = 3,
}

impl Status {
    /// The status after a plan.
    pub fn after(outcomes: &[Outcome]) -> Self {
        if outcomes.iter().all(|outcome| outcome.granted) { Self::Done } else { Self::LeftOut }
    }

    /// Says what went wrong, if anything did, and gives the exit code.
    pub fn finish(program: &str, result: Result<Self, Error>) -> ExitCode {
        let status = result.unwrap_or_else(|error| {
            warn(format_args!("{program}: {error}"));
            match error.code() {
                Code::InvalidConfig | Code::InvalidArgument => Self::Mistake,
                _ => Self::Failed,
            }
        });
        ExitCode::from(status as u8)
    }
}

/// Writes to standard output. A reader that has seen enough, as `head` has, is no error.
pub fn print(text: impl AsRef<[u8]>) -> Result<(), Error> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_ref()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::new(Code::Failed, format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Writes a value to standard output as JSON.
pub fn print_json(value: &impl Serialize) -> Result<(), Error> {
    let text = serde_json::to_string_pretty(value).map_err(Error::failed)?;
    print(text + "\n")
}

/// Writes a line to standard error.
pub fn warn(line: impl Display) {
    // There is nowhere left to complain to.
    let _ = writeln!(io::stderr(), "{line}");
}
