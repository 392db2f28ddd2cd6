//! The built `parley`, with real guests, terminals and programs. `scripts/test` installs what
//! these need and runs them.

mod approving;
mod cache;
mod command_line;
mod confine;
mod cpython;
mod dialogues;
mod embedding;
mod examples;
mod fast_paths;
mod features;
mod files;
mod grants;
mod installing;
mod interact;
mod javascript;
mod languages;
mod layers;
mod learn;
mod limits;
mod loading;
mod masking;
mod native_patterns;
mod parsers;
mod pexpect;
mod plugins;
mod pytest_plugin;
mod python;
mod python_waits;
mod random_operations;
mod recordings;
mod reports;
mod screens;
mod secrets;
mod sending;
mod serial;
mod shipped_code;
mod streams;
mod tcl;
mod telnet;
mod terminal_programs;
mod test_command;
mod viewer;
mod write_policy;

use parley_tests as support;
