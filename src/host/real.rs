//! The survey of a real machine, or of a copy of its files.

use std::{
    fs::File,
    io::{self, Read, Seek},
};

use super::{
    Host, Parsed, RealSysfs, Root, Survey, claims_of_devices,
    idle::{SerialPort, claims_of_pci},
    lines::line_of,
    modules, parse_dma, parse_interrupts, parse_regions,
    regions::claims_of_regions,
    usual::{claims_of_hidden, implied_claims},
};
use crate::{
    Code, Error,
    input::MAX_FILE,
    resource::{Claim, Holder, Kind, Span},
};

/// The machine whose `proc`, `sys` and `lib/modules` are under a [`Root`].
#[derive(Debug)]
pub struct RealHost {
    root: Root,
    ioports: ProcFile,
    iomem: ProcFile,
}

impl RealHost {
    /// Call this before dropping `CAP_SYS_ADMIN`: the kernel shows addresses only through files that
    /// were opened with it.
    pub fn open(root: Root) -> Self {
        let real = root.is_real();
        let [ioports, iomem] = ["proc/ioports", "proc/iomem"]
            .map(|path| ProcFile { path, kept: real.then(|| File::open(root.path(path)).ok()).flatten() });
        Self { root, ioports, iomem }
    }

    /// Adds the claims of `ioports` or `iomem`, and returns whether its addresses could not be seen.
    fn add_regions(&self, kind: Kind, serial_ports: &[SerialPort], survey: &mut Survey) -> bool {
        let file = if kind == Kind::Io { &self.ioports } else { &self.iomem };
        let Some(regions) = file.rows(&self.root, parse_regions, survey) else { return true };
        let hidden = !regions.is_empty() && regions.iter().all(|region| region.span == Span::single(0));
        if hidden {
            survey.problems.push(file.problem(
                "shows every address as 0, so only the usual ones of the devices that it names are avoided; \
                 start pnpd as root with CAP_SYS_ADMIN, or reserve what other devices use",
            ));
            survey.claims.extend(claims_of_hidden(kind, &regions, serial_ports));
        } else {
            survey.claims.extend(claims_of_regions(&self.root, kind, &regions));
        }
        hidden
    }
}

impl Host for RealHost {
    fn survey(&mut self) -> Survey {
        let root = &self.root;
        let mut survey = Survey::default();
        let interrupts = ProcFile::at("proc/interrupts").rows(root, parse_interrupts, &mut survey);
        let channels = ProcFile::at("proc/dma").rows(root, parse_dma, &mut survey);
        let (interrupts, channels) = (interrupts.unwrap_or_default(), channels.unwrap_or_default());
        let line_of = |number| line_of(root, &interrupts, number);
        let serial_ports = SerialPort::all(root, line_of);

        let in_use = |kind, value, name| Claim::new(kind, Span::single(value), Holder::Driver { name });
        for (line, row) in interrupts.iter().filter_map(|row| Some((row.line?, row))) {
            survey.claims.extend(row.handlers.iter().map(|name| in_use(Kind::Irq, line, name.clone())));
        }
        let channels = channels.into_iter().filter(|(channel, _)| *channel <= Kind::Dma.highest());
        survey.claims.extend(channels.map(|(channel, name)| in_use(Kind::Dma, channel, name)));
        survey.ports_hidden = self.add_regions(Kind::Io, &serial_ports, &mut survey);
        self.add_regions(Kind::Mem, &serial_ports, &mut survey);

        claims_of_devices(&RealSysfs::new(root.clone()), &line_of, &mut survey);
        survey.claims.extend(claims_of_pci(root));
        for port in &serial_ports {
            survey.claims.extend(port.claims(&survey.claims));
        }
        survey.claims.extend(implied_claims(root, &survey.claims, &serial_ports));
        survey.tidied()
    }

    fn has_module(&self, name: &str) -> bool {
        modules::has_module(&self.root, name)
    }
}

/// A file of `/proc`, which is opened for each reading unless it is kept open.
#[derive(Debug)]
struct ProcFile {
    path: &'static str,
    kept: Option<File>,
}

impl ProcFile {
    fn at(path: &'static str) -> Self {
        Self { path, kept: None }
    }

    fn text(&self, root: &Root) -> io::Result<String> {
        let mut file = match &self.kept {
            Some(file) => file.try_clone()?,
            None => File::open(root.path(self.path))?,
        };
        file.rewind()?;
        let mut bytes = Vec::new();
        if file.take(MAX_FILE + 1).read_to_end(&mut bytes)? as u64 > MAX_FILE {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        Ok(crate::input::decode_text(&bytes))
    }

    /// No rows if the machine lacks the file; `None`, and a problem, if it cannot be read.
    fn rows<T>(&self, root: &Root, parse: fn(&str) -> Parsed<T>, survey: &mut Survey) -> Option<Vec<T>> {
        let Parsed { rows, bad_line } = match self.text(root) {
            Ok(text) => parse(&text),
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Some(Vec::new()),
            Err(error) => {
                survey.problems.push(self.problem(&format!("cannot be read: {error}")));
                return None;
            }
        };
        let skipped = |line| self.problem(&format!("makes no sense at line {line}; such lines were skipped"));
        survey.problems.extend(bad_line.map(skipped));
        Some(rows)
    }

    fn problem(&self, predicate: &str) -> Error {
        Error::new(Code::Unknown, format!("/{} {predicate}", self.path))
    }
}
