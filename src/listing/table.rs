//! Aligned columns, coloured only on a terminal.

use std::{
    env, fmt,
    io::{IsTerminal, stdout},
    sync::LazyLock,
};

use crate::resource::printable;

const GAP: &str = "  ";

static COLOURED: LazyLock<bool> = LazyLock::new(|| {
    let refused = env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    stdout().is_terminal() && !refused && env::var_os("TERM").is_some_and(|terminal| terminal != "dumb")
});

/// What a piece of text means to the eye.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Style {
    /// Ordinary.
    #[default]
    Plain = 0,
    /// A heading.
    Strong = 1,
    /// Of little interest.
    Faint = 2,
    /// A failure.
    Bad = 31,
    /// As it should be.
    Good = 32,
    /// A warning.
    Odd = 33,
}

impl Style {
    /// Text in this style.
    pub fn cell(self, text: impl fmt::Display) -> Cell {
        Cell { text: printable(&text.to_string()), style: self }
    }
}

/// Text that is safe to print, and its style.
#[derive(Clone, Debug, Default)]
pub struct Cell {
    text: String,
    style: Style,
}

impl Cell {
    /// Ordinary text.
    pub fn plain(text: impl fmt::Display) -> Self {
        Style::Plain.cell(text)
    }

    fn width(&self) -> usize {
        self.text.chars().count()
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.style {
            style if *COLOURED && style != Style::Plain => {
                write!(f, "\x1b[{}m{}\x1b[0m", style as u8, self.text)
            }
            _ => f.write_str(&self.text),
        }
    }
}

/// Rows of cells. The last cell of a row may run on over the columns to its right.
#[derive(Debug, Default)]
pub struct Table(Vec<Vec<Cell>>);

impl Table {
    /// Adds a row.
    pub fn row(&mut self, cells: impl IntoIterator<Item = Cell>) {
        self.0.push(cells.into_iter().collect());
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut widths = vec![0; self.0.iter().map(Vec::len).max().unwrap_or(0)];
        for (_, padded) in self.0.iter().filter_map(|row| row.split_last()) {
            widths.iter_mut().zip(padded).for_each(|(width, cell)| *width = cell.width().max(*width));
        }
        for row in &self.0 {
            let mut padding = String::new();
            for (cell, width) in row.iter().zip(&widths) {
                if !cell.text.is_empty() {
                    write!(f, "{}{cell}", std::mem::take(&mut padding))?;
                }
                padding += &" ".repeat(width.saturating_sub(cell.width()));
                padding += GAP;
            }
            writeln!(f)?;
        }
        Ok(())
    }
}
