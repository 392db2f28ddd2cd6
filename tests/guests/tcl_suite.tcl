# Runs one file of Tcl's own tests, without those that tcl_left_out.txt names. Its arguments are those two files.
lassign $argv suite left_out
set argv {}
package require tcltest 2.5
# Expect has a `debug` of its own.
namespace import -force tcltest::*

# The tests are of Tcl's `close`, which Expect replaces.
rename close {}
rename _close.pre_expect close

set file [open $left_out]
set lines [split [read $file] \n]
close $file
set skipped {}
foreach line $lines {
    # The patterns end where two spaces come before the reason.
    if {![string match #* $line] && [regexp {^(.+?)  } $line -> patterns]} {
        lappend skipped {*}$patterns
    }
}
tcltest::configure -skip $skipped -verbose {pass body error} -testdir [file dirname $suite]
# What the tests start as a second interpreter.
tcltest::interpreter /usr/bin/tclsh8.6
# The tests with this constraint listen on a socket.
tcltest::testConstraint socket 0
source $suite
