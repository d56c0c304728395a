//! `dcps man`: one page with the debugger, then each command with its options and examples.

use std::io::{self, Write};

use clap::CommandFactory;
use clap_mangen::Man;

use super::arguments::Arguments;

pub fn write(out: &mut dyn Write) -> io::Result<()> {
    let mut command = Arguments::command().disable_help_subcommand(true);
    command.build();
    // The usual list of subcommands is left out: it cites a page for each, and there is only this.
    let page = Man::new(command.clone());
    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    page.render_description_section(out)?;
    page.render_options_section(out)?;
    write_under(".PP", out, |out| page.render_extra_section(out))?;
    for subcommand in command.get_subcommands() {
        let section = Man::new(subcommand.clone());
        let title = format!(".SH \"DCPS {}\"", subcommand.get_name().to_uppercase());
        write_under(&title, out, |out| section.render_description_section(out))?;
        write_under(".SS SYNOPSIS", out, |out| section.render_synopsis_section(out))?;
        write_under(".SS OPTIONS", out, |out| section.render_options_section(out))?;
        write_under(".PP", out, |out| section.render_extra_section(out))?;
    }
    page.render_version_section(out)
}

/// Writes a section with `heading` in place of its own.
fn write_under(
    heading: &str,
    out: &mut dyn Write,
    render: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut section = Vec::new();
    render(&mut section)?;
    for line in String::from_utf8_lossy(&section).lines() {
        writeln!(out, "{}", if line.starts_with(".SH ") { heading } else { line })?;
    }
    Ok(())
}
