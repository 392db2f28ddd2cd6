# expect peer.tcl WORK COMMAND...
log_user 0
set timeout -1
set command [lassign $argv work]
if {$work eq "flood"} { match_max -d 65536 }
for {set child 0} {$child < ($work eq "many" ? 1000 : 1)} {incr child} {
    spawn -noecho {*}$command
    lappend children $spawn_id
}
set began [clock microseconds]
if {$work eq "flood"} {
    foreach pattern [split [string trim [read [open [file dirname $argv0]/../patterns.txt]]] \n] { lappend rules -re $pattern {} }
    expect {*}$rules
} else {
    set left [expr {[llength $children] * [lindex $command end]}]
    expect -i $children -re {ask (\d+)\?} {
        send -i $expect_out(spawn_id) "$expect_out(1,string)\r"
        if {[incr left -1]} exp_continue
    } eof exp_continue
    if {$work ne "many"} { expect DONE }
}
puts [expr {([clock microseconds] - $began) / 1e6}]
