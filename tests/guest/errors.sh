# SPDX-License-Identifier: GPL-2.0-only
# lab: -p athlon
# kernels: stock
# shellcheck shell=bash
# What is missing is said in one line, with the mend, and nothing is left changed.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

governor=/sys/devices/system/cpu/cpufreq/policy0/scaling_governor
echo performance >$governor

# refuses TITLE PATTERN COMMAND...
refuses() {
	local title=$1 pattern=$2
	shift 2
	check "$title: graced fails" fails "$@"
	says "$title: it names the cause and the mend" "$pattern" "$@"
	check "$title: in one line" test "$("$@" 2>&1 | wc -l)" = 1
	check "$title: the governor is as it was" test "$(cat $governor)" = performance
}

# shellcheck disable=SC2016 # expanded by the inner shell
without() { unshare --mount sh -c 'mount -t tmpfs none "$0" && { [ -z "$1" ] || mkdir "$1"; } && exec graced' "$1" "${2:-}"; }

refuses "no privilege" 'root|sudo|systemctl' "${AS_USER[@]}" graced
refuses "no sched_ext" 'sched_ext' without /sys/kernel
refuses "no BTF" 'BTF' without /sys/kernel/btf
printf '[scheduler]\n\nmax_utilisation = 50%%\n' >/tmp/bad.conf
refuses "a bad key" '/tmp/bad.conf.*3.*max_utilization' graced --config /tmp/bad.conf
printf '[cpufreq]\npower_table = /tmp/absent\n' >/tmp/bad.conf
refuses "a missing power table" '/tmp/absent' graced --config /tmp/bad.conf
refuses "an unknown option" 'graced --help' graced --fast
rival &
require eventually 20 attached
refuses "another scheduler" 'rival' graced
end_job $!
eventually 20 detached

check "gracectl status fails with no daemon" fails gracectl status
said=$(actor level=low:0.1:1 level=high:0.2:2 patient=1 seconds=1)
says "with no daemon a program is told so" 'refused: graced is not running' echo "$said"
says "it gets its best level" 'level high' echo "$said"
says "and its jobs are paced" 'jobs 2[56] missed 0' echo "$said"

export GRACE_SOCKET=/tmp/elsewhere/socket
graced 2>/dev/null &
check "GRACE_SOCKET moves the socket" eventually 30 status_is .attached
check "for the library too" actor level=only:0.1:1 seconds=0.2

# gives_up COMMAND...
gives_up() {
	local began=$SECONDS
	says "$* gives up on a stopped graced" 'not answer' timeout 20 "$@"
	holds "after 5 s" "$SECONDS - $began >= 4 && $SECONDS - $began <= 6"
}
kill -STOP $!
for command in status 'show 1' top 'trace -o /tmp/trace' policy 'policy max-utility' attach 'run true'; do
	# shellcheck disable=SC2086 # a list of words
	gives_up gracectl $command
done
gives_up actor level=only:0.1:1
kill -CONT $!
says "--restore is refused beside a live graced" 'is running.*stop it' graced --restore
check "and changes nothing" test "$(cat $governor)" = schedutil
kill -INT $!
check "SIGINT ends graced with status 0" wait $!
check "the governor is restored" test "$(cat $governor)" = performance
check "--restore then has nothing to do" graced --restore
finish
