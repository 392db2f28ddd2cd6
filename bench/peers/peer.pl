# perl peer.pl WORK COMMAND...
use strict;
use warnings;
use Expect;
use Time::HiRes qw(time);

my ($work, @command) = @ARGV;
$Expect::Log_Stdout = 0;
my @children = map { Expect->spawn(@command) or die "spawn: $!" } 1 .. ($work eq 'many' ? 1000 : 1);
my $began = time;
if ($work eq 'flood') {
    open my $file, '<', $0 =~ s{peers/peer\.pl$}{patterns.txt}r or die $!;
    chomp(my @patterns = <$file>);
    $children[0]->max_accum(8192);
    $children[0]->expect(undef, map { ('-re', $_) } @patterns) or die 'no match';
} else {
    # In turn, which is faster here than its own wait on a list.
    for (1 .. $command[-1]) {
        for my $child (@children) {
            $child->expect(undef, '-re', 'ask (\d+)\?') or die 'no question';
            $child->send(($child->matchlist)[0] . "\r");
        }
    }
    $_->expect(undef, 'DONE') or die 'no end' for @children;
}
print time - $began, "\n";
STDOUT->flush;
# Its destructors sleep.
POSIX::_exit(0);
