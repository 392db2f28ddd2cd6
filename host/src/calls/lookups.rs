//! Facts that a script can look up. A lookup changes nothing, so a replay does not compare it.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};

use super::units::{Nanos, Size, StreamId};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Lookup {
    /// A host's numeric addresses.
    Addresses(String),
    /// A process's group and session.
    Process(u32),
    /// Whether a signal could be sent to this process, or to this negative id's group.
    Reachable(i32),
    /// The addresses of a socket's two ends.
    Ends(StreamId),
    SocketOption(StreamId, String),
    ModemLines(StreamId),
    ForegroundGroup(StreamId),
    #[serde(untagged)]
    Machine(MachineLookup),
}

/// A lookup that involves none of the run's streams and programs.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum MachineLookup {
    SystemName,
    Description,
    Identity,
    Accounts(Choice),
    Groups(Choice),
    /// Of a descriptor of Parley's own, or else of its controlling terminal.
    WindowSize(Option<u8>),
    ResourceLimit(u32),
    ProcessorCount,
    LoadAverage,
    CpuTimes,
    Port {
        service: String,
        protocol: String,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Choice {
    All,
    ById(u32),
    ByName(String),
}

/// Defines `Fact`, and a way from it to each type that it can hold.
macro_rules! facts {
    ($($name:ident($held:ty),)+) => {
        /// What a lookup finds.
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        #[serde(rename_all = "kebab-case")]
        pub(crate) enum Fact {
            $($name($held),)+
        }

        $(impl TryFrom<Fact> for $held {
            type Error = ();

            fn try_from(fact: Fact) -> Result<Self, ()> {
                match fact {
                    Fact::$name(held) => Ok(held),
                    _ => Err(()),
                }
            }
        })+
    };
}

facts! {
    Text(String),
    Number(u32),
    Description(Description),
    Identity(Identity),
    Accounts(Vec<Account>),
    Groups(Vec<Group>),
    WindowSize(Option<Size>),
    ResourceLimit((u64, u64)),
    LoadAverage((f64, f64, f64)),
    CpuTimes(CpuTimes),
    Port(Option<u16>),
    Addresses(Vec<IpAddr>),
    GroupAndSession((u32, u32)),
    Reachable(()),
    Ends((String, String)),
    SocketOption(i32),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct Description {
    pub host_name: String,
    pub release: String,
    pub version: String,
    pub architecture: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct Identity {
    pub process: u32,
    pub parent: u32,
    pub process_group: u32,
    pub session: u32,
    pub user: u32,
    pub effective_user: u32,
    pub group: u32,
    pub effective_group: u32,
    pub groups: Vec<u32>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct Account {
    pub name: String,
    pub password: String,
    pub id: u32,
    pub group: u32,
    pub full_name: String,
    pub home: String,
    pub shell: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Group {
    pub name: String,
    pub password: String,
    pub id: u32,
    pub members: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct CpuTimes {
    pub user: Nanos,
    pub system: Nanos,
    pub programs_user: Nanos,
    pub programs_system: Nanos,
}
