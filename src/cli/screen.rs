//! Where progress bars are drawn.

use std::io;

use console::Term;
use indicatif::{ProgressDrawTarget, TermLike};

/// Stderr, if that is a terminal.
pub(super) fn screen() -> ProgressDrawTarget {
    match ProgressDrawTarget::stderr() {
        hidden if hidden.is_hidden() => hidden,
        _ => ProgressDrawTarget::term_like_with_hz(Box::new(Closable(Term::buffered_stderr())), 20),
    }
}

/// A terminal whose writes never fail. indicatif panics on one that was closed, which is just when
/// a run has to save.
#[derive(Debug)]
struct Closable(Term);

/// All but `flush` only fill the buffer.
impl TermLike for Closable {
    fn flush(&self) -> io::Result<()> {
        self.0.flush().or(Ok(()))
    }

    fn width(&self) -> u16 {
        self.0.width()
    }

    fn height(&self) -> u16 {
        self.0.height()
    }

    fn move_cursor_up(&self, lines: usize) -> io::Result<()> {
        self.0.move_cursor_up(lines)
    }

    fn move_cursor_down(&self, lines: usize) -> io::Result<()> {
        self.0.move_cursor_down(lines)
    }

    fn move_cursor_right(&self, columns: usize) -> io::Result<()> {
        self.0.move_cursor_right(columns)
    }

    fn move_cursor_left(&self, columns: usize) -> io::Result<()> {
        self.0.move_cursor_left(columns)
    }

    fn write_line(&self, line: &str) -> io::Result<()> {
        self.0.write_line(line)
    }

    fn write_str(&self, text: &str) -> io::Result<()> {
        self.0.write_str(text)
    }

    fn clear_line(&self) -> io::Result<()> {
        self.0.clear_line()
    }
}
