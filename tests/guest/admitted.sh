# SPDX-License-Identifier: GPL-2.0-only
# lab: -p athlon
# kernels: stock
# shellcheck shell=bash
# Admission and the choice of levels under cpu.max.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

top=/sys/fs/cgroup
level_is() { status_is ".tasks[] | select(.name == \"$1\") | .level == \"$2\""; }

# act_in GROUP ARGUMENT...: becomes the actor, so it needs a subshell.
act_in() {
	put $BASHPID "$top/$1/cgroup.procs" && shift && exec "${AS_USER[@]}" actor "$@"
}

odd=$(printf 'long%.0s' {1..50})$'\e[2J'
require put +cpu $top/cgroup.subtree_control
require mkdir -p $top/capped/{left,right} "$top/$odd"
require put +cpu $top/capped/cgroup.subtree_control
require put '30000 100000' $top/capped/cpu.max
require put '30000 100000' "$top/$odd/cpu.max"
start_graced

says "a task that outweighs its quota is refused with the cause and the mend" \
	'refused: .*needs 400\.0 MHz.* cgroup /capped has 300\.0 MHz left of its 30% quota.*cpu\.max \(CPUQuota=\)' \
	act_in capped/left level=only:0.4:1:16e6 seconds=1
says "a group's name stays text, and leaves room for the mend" 'cgroup \.\.\..*long\\x1b\[2J has .*lighter level' \
	act_in "$odd" level=only:0.4:1:16e6 seconds=1

act_in capped/left name=first level=low:0.15:1:6e6 level=high:0.4:2:16e6 >/tmp/first &
first=$!
check "under a quota a task runs the level that fits" eventually 2 level_is first low
says "a sibling has only what it leaves of their parent's quota" 'refused: .*/capped has 1[0-9]{2}\.[0-9] MHz left' \
	act_in capped/right level=only:0.2:1:8e6 seconds=1
says "and is admitted within that" '^jobs [1-9]' act_in capped/right level=only:0.1:1:4e6 seconds=1
omits "the better level was never tried" 'level high' 'level low' cat /tmp/first

require put max $top/capped/cpu.max
check "a lifted quota brings the better level, with no request to wake graced" eventually 4 grep 'level high' /tmp/first
require put $first "$top/$odd/cgroup.procs"
check "a move under another quota takes it away" eventually 4 level_is first low
require put max "$top/$odd/cpu.max"
says "a newcomer is judged on the quota of this moment" '^jobs [1-9]' act_in "$odd" level=only:0.3:1:12e6 seconds=1
end_job $first
finish
