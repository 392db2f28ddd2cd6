//! The built `parley`, with real guests, terminals and programs. `scripts/test` installs what
//! these need and runs them.

mod cache;
mod command_line;
mod confine;
mod dialogues;
mod examples;
mod fast_paths;
mod features;
mod grants;
mod installing;
mod interact;
mod javascript;
mod languages;
mod layers;
mod learn;
mod limits;
mod loading;
mod native_patterns;
mod parsers;
mod pexpect;
mod pytest_plugin;
mod python;
mod recordings;
mod reports;
mod screens;
mod secrets;
mod serial;
mod shipped_code;
mod tcl;
mod terminal_programs;
mod test_command;
mod write_policy;

use parley_tests as support;
