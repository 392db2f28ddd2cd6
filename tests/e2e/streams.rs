//! Streams, devices and facts about the machine.
