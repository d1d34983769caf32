//! Text for the plainest terminal: ASCII, in 79 columns.

use crate::{
    layer::Report,
    listing::{Cell, Style},
    resource::Holder,
};

/// Some terminals wrap a line that fills all 80.
pub(super) const WIDTH: usize = 79;

#[derive(Default)]
pub(super) struct Page(String);

impl Page {
    /// Adds a line, for whose width the caller answers.
    pub fn line(&mut self, cells: impl IntoIterator<Item = Cell>) {
        let line: String = cells.into_iter().map(|cell| cell.to_string()).collect();
        self.0 += line.trim_end();
        self.0.push('\n');
    }

    pub fn blank_line(&mut self) {
        if !self.0.is_empty() {
            self.0.push('\n');
        }
    }

    /// Adds `head` and the items, on as many lines as they need. No item is broken.
    pub fn wrap(&mut self, style: Style, head: &str, items: impl IntoIterator<Item = impl AsRef<str>>) {
        let (room, mut lines) = (WIDTH.saturating_sub(head.len()), Vec::<String>::new());
        for item in items.into_iter().map(|item| clip(item.as_ref(), room)) {
            match lines.last_mut().filter(|line| line.len() + 1 + item.len() <= room) {
                Some(line) => *line += &format!(" {item}"),
                None => lines.push(item),
            }
        }
        for (number, line) in lines.iter().enumerate() {
            let start = if number == 0 { head } else { "" };
            self.line([style.cell(format_args!("{start:0$}{line}", head.len()))]);
        }
    }
}

impl From<Page> for String {
    fn from(page: Page) -> Self {
        page.0
    }
}

/// The text in ASCII, ending in `...` if it had to be cut to `width`.
pub(super) fn clip(text: &str, width: usize) -> String {
    let ascii = text.chars().map(|c| if c.is_ascii_graphic() || c == ' ' { c } else { '?' });
    match text.chars().count() <= width {
        true => ascii.collect(),
        false => ascii.take(width.saturating_sub(3)).chain("...".chars()).take(width).collect(),
    }
}

/// What a holder is called, in at most `width` columns. A device's driver follows it in brackets.
pub(super) fn label(holder: &Holder, report: &Report, width: usize) -> String {
    let Holder::Device { address, name } = holder else { return clip(&holder.to_string(), width) };
    let user =
        user_of(holder, report).map(|user| format!(" [{}]", clip(user, width / 3))).unwrap_or_default();
    clip(format!("{address} {name}").trim_end(), width.saturating_sub(user.len())) + &user
}

/// Whether `driver` is the one that the label of `device` names already.
pub(super) fn drives(driver: &Holder, device: &Holder, report: &Report) -> bool {
    matches!(driver, Holder::Driver { name } if user_of(device, report) == Some(name))
}

fn user_of<'a>(holder: &Holder, report: &'a Report) -> Option<&'a str> {
    let Holder::Device { address, .. } = holder else { return None };
    report.device(*address)?.used_by.as_deref()
}

/// Colour only repeats what the text says.
pub(super) fn style(holder: &Holder) -> Style {
    match holder {
        Holder::Device { .. } => Style::Strong,
        Holder::Reservation { .. } => Style::Odd,
        Holder::System { .. } | Holder::Bridge => Style::Faint,
        Holder::Driver { .. } | Holder::Hardware { .. } => Style::Plain,
    }
}
