//! The seccomp program. It is assembled here because the filter crates cannot notify a supervisor.

use libc::{
    BPF_ABS, BPF_ALU, BPF_AND, BPF_JEQ, BPF_JGT, BPF_JMP, BPF_JSET, BPF_K, BPF_LD, BPF_RET, BPF_W,
    c_long, sock_filter,
};

/// The `AUDIT_ARCH` value. Both are little-endian.
pub(super) const ARCHITECTURE: Option<u32> = match () {
    _ if cfg!(target_arch = "x86_64") => Some(0xc000_003e),
    _ if cfg!(all(target_arch = "aarch64", target_endian = "little")) => Some(0xc000_00b7),
    _ => None,
};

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
    load(16 + 8 * index)
}

fn give(action: u32) -> Code {
    vec![statement(BPF_RET | BPF_K, action)]
}

fn fail(errno: i32) -> Code {
    give(libc::SECCOMP_RET_ERRNO | errno as u32)
}

/// Runs `then`, which must return, if the test of the loaded value holds.
fn when(test: u32, value: u32, then: Code) -> Code {
    [
        vec![sock_filter {
            jf: then.len() as u8,
            ..statement(BPF_JMP | test | BPF_K, value)
        }],
        then,
    ]
    .concat()
}

fn when_any(values: impl IntoIterator<Item = i64>, then: &Code) -> Code {
    values
        .into_iter()
        .flat_map(|value| when(BPF_JEQ, value as u32, then.clone()))
        .collect()
}

pub(super) fn program(is_supervised: bool) -> Code {
    let (allow, deny) = (give(libc::SECCOMP_RET_ALLOW), fail(libc::EACCES));
    let one_of = |loaded: Code, values: &[i32], then: &Code| {
        [
            loaded,
            when_any(values.iter().map(|&value| value.into()), then),
            deny.clone(),
        ]
        .concat()
    };
    let socket_type = [argument(1), vec![statement(BPF_ALU | BPF_AND | BPF_K, 0xf)]].concat();
    // A datagram names its own destination, so only sockets that must `connect` are allowed.
    let local = one_of(
        socket_type.clone(),
        &[libc::SOCK_STREAM, libc::SOCK_SEQPACKET],
        &allow,
    );
    let tcp = one_of(
        socket_type,
        &[libc::SOCK_STREAM],
        &one_of(argument(2), &[0, libc::IPPROTO_TCP], &allow),
    );
    let socket = [
        argument(0),
        when(BPF_JEQ, libc::AF_UNIX as u32, local),
        one_of(Code::new(), &[libc::AF_INET, libc::AF_INET6], &tcp),
    ]
    .concat();
    let no_fast_open = |flags| {
        [
            argument(flags),
            when(BPF_JSET, libc::MSG_FASTOPEN as u32, deny.clone()),
            allow.clone(),
        ]
        .concat()
    };
    let requests = [
        libc::TIOCSTI as u32,
        libc::TIOCLINUX as u32,
        libc::FS_IOC_SETFLAGS as u32,
        FS_IOC_FSSETXATTR,
        FS_IOC_ENABLE_VERITY,
    ];
    let ioctl = [
        argument(1),
        when_any(requests.map(i64::from), &deny),
        allow.clone(),
    ]
    .concat();
    let own_process = |pid| one_of(argument(pid), &[0], &allow);
    let supervised = if is_supervised {
        give(libc::SECCOMP_RET_USER_NOTIF)
    } else {
        deny.clone()
    };
    let calls =
        |numbers: &[c_long], then: &Code| when_any(numbers.iter().map(|&number| number as _), then);
    [
        load(4),
        vec![sock_filter {
            jt: 1,
            ..statement(BPF_JMP | BPF_JEQ | BPF_K, ARCHITECTURE.unwrap_or(0))
        }],
        give(libc::SECCOMP_RET_KILL_PROCESS),
        load(0),
        when(BPF_JGT, LAST_KNOWN, fail(libc::ENOSYS)),
        calls(&[libc::SYS_ioctl], &ioctl),
        calls(&[libc::SYS_socket, libc::SYS_socketpair], &socket),
        calls(&[libc::SYS_sendto, libc::SYS_sendmmsg], &no_fast_open(3)),
        calls(&[libc::SYS_sendmsg], &no_fast_open(2)),
        calls(
            &[
                libc::SYS_prlimit64,
                libc::SYS_sched_setscheduler,
                libc::SYS_sched_setattr,
                libc::SYS_sched_setparam,
                libc::SYS_sched_setaffinity,
            ],
            &own_process(0),
        ),
        calls(
            &[libc::SYS_setpriority],
            &one_of(argument(0), &[libc::PRIO_PROCESS as i32], &own_process(1)),
        ),
        calls(
            &[libc::SYS_ioprio_set],
            &one_of(argument(0), &[1], &own_process(1)),
        ),
        calls(REFUSED, &fail(libc::EPERM)),
        calls(UNSUPPORTED, &fail(libc::ENOTSUP)),
        calls(SUPERVISED, &supervised),
        allow.clone(),
    ]
    .concat()
}
