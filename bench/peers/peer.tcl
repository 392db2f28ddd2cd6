# expect peer.tcl WORK COMMAND...
log_user 0
set timeout -1
set command [lassign $argv work]
if {$work eq "flood"} { match_max -d 8192 }
for {set child 0} {$child < ($work eq "many" ? 1000 : 1)} {incr child} {
    spawn -noecho {*}$command
    lappend children $spawn_id
}
set began [clock microseconds]
if {$work eq "flood"} {
    foreach pattern [split [string trim [read [open [file dirname $argv0]/../patterns.txt]]] \n] { lappend rules -re $pattern {} }
    expect {*}$rules
} else {
    # In turn, which is faster here than its own wait on a list.
    for {set round 0} {$round < [lindex $command end]} {incr round} {
        foreach spawn_id $children {
            expect -re {ask (\d+)\?} { send "$expect_out(1,string)\r" }
        }
    }
    foreach spawn_id $children { expect DONE }
}
puts [expr {([clock microseconds] - $began) / 1e6}]
