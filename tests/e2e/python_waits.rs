//! Python's waits, signals, sockets and threads.
