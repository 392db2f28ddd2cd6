//! The seccomp program. It is assembled here because the filter crates cannot notify a supervisor.

use libc::{
    BPF_ABS, BPF_ALU, BPF_AND, BPF_JEQ, BPF_JGT, BPF_JMP, BPF_JSET, BPF_K, BPF_LD, BPF_RET, BPF_W,
    c_long, sock_filter,
};

/// The `AUDIT_ARCH` value. Both are little-endian.
pub(super) const ARCHITECTURE: Option<u32> = if cfg!(target_arch = "x86_64") {
    Some(0xc000_003e)
} else if cfg!(all(target_arch = "aarch64", target_endian = "little")) {
    Some(0xc000_00b7)
} else {
    None
};

/// Offsets in `struct seccomp_data`.
const NUMBER_AT: u32 = 0;
const ARCHITECTURE_AT: u32 = 4;
const ARGUMENTS_AT: u32 = 16;
/// The rest of a socket's type is flags.
const SOCKET_TYPE_BITS: u32 = 0xf;
const IOPRIO_WHO_PROCESS: i32 = 1;

pub(super) const FCHMODAT2: c_long = 452;
/// The last call that this filter was written for. Later ones, and the x32 ones, do not exist.
const LAST_KNOWN: u32 = 462;
const FS_IOC_FSSETXATTR: u32 = 0x401c_5820;
const FS_IOC_ENABLE_VERITY: u32 = 0x4080_6685;

const REFUSED: &[c_long] = &[
    libc::SYS_listen,
    libc::SYS_ptrace,
    libc::SYS_process_vm_readv,
    libc::SYS_process_vm_writev,
    libc::SYS_pidfd_getfd,
    libc::SYS_perf_event_open,
    libc::SYS_bpf,
    libc::SYS_userfaultfd,
    libc::SYS_setns,
    libc::SYS_io_uring_setup,
    libc::SYS_io_uring_enter,
    libc::SYS_io_uring_register,
    libc::SYS_keyctl,
    libc::SYS_add_key,
    libc::SYS_request_key,
    libc::SYS_shmget,
    libc::SYS_shmat,
    libc::SYS_shmctl,
    libc::SYS_msgget,
    libc::SYS_msgsnd,
    libc::SYS_msgrcv,
    libc::SYS_msgctl,
    libc::SYS_semget,
    libc::SYS_semop,
    libc::SYS_semtimedop,
    libc::SYS_semctl,
    libc::SYS_mq_open,
    libc::SYS_mq_unlink,
    libc::SYS_fchown,
    libc::SYS_fchownat,
    #[cfg(target_arch = "x86_64")]
    libc::SYS_chown,
    #[cfg(target_arch = "x86_64")]
    libc::SYS_lchown,
    #[cfg(target_arch = "x86_64")]
    libc::SYS_utime,
    #[cfg(target_arch = "x86_64")]
    libc::SYS_utimes,
    #[cfg(target_arch = "x86_64")]
    libc::SYS_futimesat,
];

/// Programs that copy attributes go on quietly when the file system has none.
const UNSUPPORTED: &[c_long] = &[
    libc::SYS_setxattr,
    libc::SYS_lsetxattr,
    libc::SYS_fsetxattr,
    libc::SYS_removexattr,
    libc::SYS_lremovexattr,
    libc::SYS_fremovexattr,
];

/// These change another process unless their first argument is 0.
const ON_A_PROCESS: &[c_long] = &[
    libc::SYS_prlimit64,
    libc::SYS_sched_setscheduler,
    libc::SYS_sched_setattr,
    libc::SYS_sched_setparam,
    libc::SYS_sched_setaffinity,
];

/// These type into a terminal, or change a file that is open only for reading.
const REFUSED_IOCTLS: [u32; 5] = [
    libc::TIOCSTI as u32,
    libc::TIOCLINUX as u32,
    libc::FS_IOC_SETFLAGS as u32,
    FS_IOC_FSSETXATTR,
    FS_IOC_ENABLE_VERITY,
];

const SUPERVISED: &[c_long] = &[
    libc::SYS_connect,
    libc::SYS_fchmod,
    libc::SYS_fchmodat,
    FCHMODAT2,
    libc::SYS_utimensat,
    #[cfg(target_arch = "x86_64")]
    libc::SYS_chmod,
];

type Code = Vec<sock_filter>;

fn statement(code: u32, k: u32) -> sock_filter {
    sock_filter {
        code: code as u16,
        jt: 0,
        jf: 0,
        k,
    }
}

fn load(offset: u32) -> Code {
    vec![statement(BPF_LD | BPF_W | BPF_ABS, offset)]
}

/// The low half, which is all that the kernel reads of an `int`.
fn argument(index: u32) -> Code {
    load(ARGUMENTS_AT + 8 * index)
}

fn give(action: u32) -> Code {
    vec![statement(BPF_RET | BPF_K, action)]
}

fn fail(errno: i32) -> Code {
    give(libc::SECCOMP_RET_ERRNO | errno as u32)
}

fn allow() -> Code {
    give(libc::SECCOMP_RET_ALLOW)
}

fn deny() -> Code {
    fail(libc::EACCES)
}

/// Runs `then`, which must return, if the test of the loaded value holds.
fn when(test: u32, value: u32, then: &Code) -> Code {
    let mut jump = statement(BPF_JMP | test | BPF_K, value);
    jump.jf = then.len() as u8;
    [&[jump], &then[..]].concat()
}

fn when_any(values: impl IntoIterator<Item = u32>, then: &Code) -> Code {
    let each = values.into_iter().map(|value| when(BPF_JEQ, value, then));
    each.flatten().collect()
}

fn for_calls(numbers: &[c_long], then: &Code) -> Code {
    when_any(numbers.iter().map(|&number| number as u32), then)
}

/// Loads a value, runs `then` if it is one of `values`, and denies the call if not.
fn require(loading: Code, values: &[i32], then: &Code) -> Code {
    let values = values.iter().map(|&value| value as u32);
    [loading, when_any(values, then), deny()].concat()
}

/// A datagram names its own destination, so only sockets that must `connect` are allowed.
fn check_socket() -> Code {
    let mut load_type = argument(1);
    load_type.push(statement(BPF_ALU | BPF_AND | BPF_K, SOCKET_TYPE_BITS));
    let local_types = [libc::SOCK_STREAM, libc::SOCK_SEQPACKET];
    let local = require(load_type.clone(), &local_types, &allow());
    let protocol = require(argument(2), &[0, libc::IPPROTO_TCP], &allow());
    let tcp = require(load_type, &[libc::SOCK_STREAM], &protocol);
    let when_local = [argument(0), when(BPF_JEQ, libc::AF_UNIX as u32, &local)].concat();
    require(when_local, &[libc::AF_INET, libc::AF_INET6], &tcp)
}

/// A fast open connects without `connect`.
fn check_send(flags_index: u32) -> Code {
    let fast_open = when(BPF_JSET, libc::MSG_FASTOPEN as u32, &deny());
    [argument(flags_index), fast_open, allow()].concat()
}

fn check_ioctl() -> Code {
    [argument(1), when_any(REFUSED_IOCTLS, &deny()), allow()].concat()
}

fn require_own_process(pid_index: u32) -> Code {
    require(argument(pid_index), &[0], &allow())
}

/// For a call whose first argument says whether the second is a process, a group or a user.
fn check_priority(means_process: i32) -> Code {
    require(argument(0), &[means_process], &require_own_process(1))
}

/// Another architecture has other numbers for its calls.
fn check_architecture() -> Code {
    let mut skip_if_own = statement(BPF_JMP | BPF_JEQ | BPF_K, ARCHITECTURE.unwrap_or(0));
    skip_if_own.jt = 1;
    let kill = give(libc::SECCOMP_RET_KILL_PROCESS);
    [load(ARCHITECTURE_AT), vec![skip_if_own], kill].concat()
}

pub(super) fn program(is_supervised: bool) -> Code {
    let supervised = if is_supervised {
        give(libc::SECCOMP_RET_USER_NOTIF)
    } else {
        deny()
    };
    let nice = check_priority(libc::PRIO_PROCESS as i32);
    [
        check_architecture(),
        load(NUMBER_AT),
        when(BPF_JGT, LAST_KNOWN, &fail(libc::ENOSYS)),
        for_calls(&[libc::SYS_ioctl], &check_ioctl()),
        for_calls(&[libc::SYS_socket, libc::SYS_socketpair], &check_socket()),
        for_calls(&[libc::SYS_sendto, libc::SYS_sendmmsg], &check_send(3)),
        for_calls(&[libc::SYS_sendmsg], &check_send(2)),
        for_calls(ON_A_PROCESS, &require_own_process(0)),
        for_calls(&[libc::SYS_setpriority], &nice),
        for_calls(&[libc::SYS_ioprio_set], &check_priority(IOPRIO_WHO_PROCESS)),
        for_calls(REFUSED, &fail(libc::EPERM)),
        for_calls(UNSUPPORTED, &fail(libc::ENOTSUP)),
        for_calls(SUPERVISED, &supervised),
        allow(),
    ]
    .concat()
}

#[cfg(test)]
mod tests {
    //! These read the program as the kernel would. `tests/e2e/confine.rs` has the kernel do so.

    use libc::{AF_INET, AF_INET6, AF_UNIX, SOCK_DGRAM, SOCK_STREAM};

    use super::*;

    const ALLOWED: u32 = libc::SECCOMP_RET_ALLOW;
    const DENIED: u32 = libc::SECCOMP_RET_ERRNO | libc::EACCES as u32;

    fn run(code: &Code, architecture: u32, call: c_long, arguments: &[i32]) -> u32 {
        let mut loaded = 0;
        let mut at = 0;
        loop {
            let sock_filter { code, jt, jf, k } = code[at];
            at += 1;
            let mut jump = |holds: bool| at += usize::from(if holds { jt } else { jf });
            match u32::from(code) {
                BPF_RET => return k,
                code if code == BPF_LD | BPF_ABS => {
                    loaded = match k {
                        NUMBER_AT => call as u32,
                        ARCHITECTURE_AT => architecture,
                        _ => arguments[(k - ARGUMENTS_AT) as usize / 8] as u32,
                    }
                }
                code if code == BPF_ALU | BPF_AND => loaded &= k,
                code if code == BPF_JMP | BPF_JEQ => jump(loaded == k),
                code if code == BPF_JMP | BPF_JGT => jump(loaded > k),
                code if code == BPF_JMP | BPF_JSET => jump(loaded & k != 0),
                code => panic!("the instruction {code:#x} is new"),
            }
        }
    }

    fn verdict(call: c_long, arguments: &[i32]) -> u32 {
        run(&program(true), ARCHITECTURE.unwrap(), call, arguments)
    }

    #[test]
    fn only_sockets_that_must_connect_can_be_made() {
        for (arguments, wanted) in [
            ([AF_INET, SOCK_STREAM | libc::SOCK_CLOEXEC, 0], ALLOWED),
            ([AF_INET6, SOCK_STREAM, libc::IPPROTO_TCP], ALLOWED),
            ([AF_UNIX, libc::SOCK_SEQPACKET, 0], ALLOWED),
            ([AF_INET, SOCK_STREAM, libc::IPPROTO_SCTP], DENIED),
            ([AF_INET, SOCK_DGRAM, 0], DENIED),
            ([AF_UNIX, SOCK_DGRAM, 0], DENIED),
            ([libc::AF_NETLINK, SOCK_STREAM, 0], DENIED),
        ] {
            assert_eq!(
                verdict(libc::SYS_socket, &arguments),
                wanted,
                "{arguments:?}"
            );
        }
    }

    #[test]
    fn a_call_is_judged_by_the_argument_that_matters() {
        let fast = libc::MSG_FASTOPEN;
        let user = libc::PRIO_USER as i32;
        for (call, allowed, denied) in [
            (libc::SYS_sendto, [3, 0, fast, 0], [3, 0, 0, fast]),
            (libc::SYS_sendmsg, [3, 0, 0, fast], [3, 0, fast, 0]),
            (libc::SYS_ioctl, [0; 4], [0, libc::TIOCSTI as i32, 0, 0]),
            (libc::SYS_prlimit64, [0, 7, 0, 0], [7, 0, 0, 0]),
            (libc::SYS_setpriority, [0, 0, 5, 0], [0, 7, 5, 0]),
            (libc::SYS_setpriority, [0, 0, 5, 0], [user, 0, 5, 0]),
        ] {
            assert_eq!(verdict(call, &allowed), ALLOWED, "{call}");
            assert_eq!(verdict(call, &denied), DENIED, "{call}");
        }
    }

    #[test]
    fn a_supervised_call_is_denied_where_there_is_no_supervisor() {
        for &call in SUPERVISED {
            assert_eq!(verdict(call, &[]), libc::SECCOMP_RET_USER_NOTIF);
            let alone = run(&program(false), ARCHITECTURE.unwrap(), call, &[]);
            assert_eq!(alone, DENIED);
        }
    }

    #[test]
    fn calls_that_the_filter_does_not_know_are_never_made() {
        let absent = libc::SECCOMP_RET_ERRNO | libc::ENOSYS as u32;
        let x32_bit = 0x4000_0000;
        assert_eq!(verdict(libc::SYS_read, &[]), ALLOWED);
        assert_eq!(verdict(LAST_KNOWN as c_long + 1, &[]), absent);
        assert_eq!(verdict(libc::SYS_connect | x32_bit, &[]), absent);
        let foreign = run(&program(true), 0x4000_0003, libc::SYS_read, &[]);
        assert_eq!(foreign, libc::SECCOMP_RET_KILL_PROCESS);
    }
}
