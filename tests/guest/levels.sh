# SPDX-License-Identifier: GPL-2.0-only
# lab: -p athlon
# kernels: stock
# shellcheck shell=bash
# Global adaptation: joining, leaving, refusal, changes of demand, and shares between users.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

level_is() { status_is ".tasks[] | select(.name == \"$1\") | .level == \"$2\""; }
reserved() { status '.cpus[0].reserved'; }
ladder=(level=low:0.2:1 level=high:0.5:2)

start_graced
"${AS_USER[@]}" actor name=first "${ladder[@]}" >/tmp/first &
first=$!
sleep 3
check "alone, a task runs its best level" level_is first high
"${AS_USER[@]}" actor name=second level=only:0.4:5:16e6 seconds=6 >/tmp/second &
second=$!
sleep 3
check "a task that joins makes it drop a level" level_is first low
says "one that cannot fit is refused with the figures" 'refused: .*needs 600\.0 MHz.* MHz free' \
	"${AS_OTHER[@]}" actor level=only:0.6:1:24e6
says "so is one past its user's share" 'refused: .*user 1000 has .* left of the 75% user_share' \
	"${AS_USER[@]}" actor level=only:0.2:1:8e6
"${AS_USER[@]}" actor name=patient level=only:0.2:1:8e6 patient=1 >/dev/null &
patient=$!
wait $second
within_target "the newcomer" "$(tail -n 1 /tmp/second)"
check "a refused task is picked up when there is room" eventually 5 level_is patient only
end_job $patient
check "their exit restores the level" eventually 2 level_is first high
check "status counts its changes and utility" status_is '.tasks[0] | .level_changes >= 2 and .achieved_utility > 8'
end_job $first
within_target "the first task" "$(tail -n 1 /tmp/first)"
holds "grace_finish_job() returns the cycles used" "$(field cycles </tmp/first) / 20e6 - 1 < 0.03 && $(field cycles </tmp/first) > 19.5e6"

"${AS_USER[@]}" actor name=modest level=low:0.1:1:4e6 level=high:0.4:2:16e6 >/dev/null &
modest=$!
"${AS_OTHER[@]}" actor name=grand level=low:0.1:1:4e6 level=high:0.7:1e9:28e6 >/dev/null &
sleep 3
check "a huge utility buys nothing from another user" level_is modest high
end_job $modest $!

actor name=unrated level=a:0.1:0:4e6 level=b:0.2:0:8e6 >/dev/null &
sleep 3
check "utility 0 is the logarithm of the demand in MHz" status_is '.tasks[0] | .level == "b" and (.utility - (.budget_cycles / 40000 | log10) | fabs) < 0.001 and .utility > 2.3'
end_job $!

actor name=heavy level=a:0.3:1 level=b:0.6:2 level=c:1.1:3 level=d:1.5:4 seconds=20 >/tmp/heavy
check "with nothing declared it finds the best level that fits" test "$(grep level /tmp/heavy | tail -n 1)" = 'level b'
within_target "and gets there soon" "$(tail -n 1 /tmp/heavy)"

start_hogs 4
within_target "100 jobs after its demand doubles" \
	"$("${AS_USER[@]}" replay via=grace trace="$TRACES/box-mp4.txt" load=0.25 change=2 at=300 from=400 jobs=700)"
stop_hogs
replay via=grace name=halving trace="$TRACES/box-mp4.txt" load=0.6 change=0.5 at=300 >/dev/null &
sleep 9.5
before=$(reserved)
sleep 7
holds "a task whose demand halves gives the capacity back" "$(reserved) < 0.65 * $before"
require wait $!
finish
