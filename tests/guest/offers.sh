# SPDX-License-Identifier: GPL-2.0-only
# lab: -p m1-p
# kernels: stock
# shellcheck shell=bash
# Levels that are offered and altered while a program runs: by the client in docs/varlink.md, and through libgrace.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

task_is() { status_is ".tasks[] | select(.name == \"$1\") | $2"; }
call() { "${AS_USER[@]}" varlinkctl call "${@:3}" -j /run/graced/socket "org.grace.Scheduler.$1" "$2"; }
update() { call Update "{\"id\": $id, $1}"; }
source_of_levels() { gracectl show --json "$1" | jq -r '[.levels[].source] | join(" ")'; }
has_learned() { [[ $(source_of_levels "$1") = learned* ]]; }

# shellcheck disable=SC2016 # Markdown's backquotes
sed -n '/^```perl$/,/^```$/{//!p}' /grace/docs/varlink.md >/tmp/sketch
start_graced
"${AS_USER[@]}" perl /tmp/sketch 2>/tmp/complained &
sketch=$!
require eventually 10 has_learned sketch
check "the documented client gets its best level and its queue" task_is sketch '.level == "fine" and .queue == 4 and .origin == "client"'
id=$(status '.tasks[0].id') fine_cycles=$(status '.tasks[0].budget_cycles')
call Watch "{\"id\": $id}" --more >/tmp/levels &
watcher=$!
require eventually 5 test -s /tmp/levels

"${AS_USER[@]}" actor name=rival level=only:0.45:5:54e6 >/dev/null &
check "beside a rival it is told to do less, and does" \
	eventually 8 task_is sketch ".level == \"coarse\" and .budget_cycles < $fine_cycles / 4"
end_job $!
check "and then to do its best again" eventually 5 task_is sketch '.level == "fine"'
kill -USR1 $sketch
check "it alters its rate" eventually 2 task_is sketch '.period_ns == 100000000'
check "and keeps what was learned" same "$(source_of_levels sketch)" 'learned learned'

update '"seeking": true, "forget": true' >/dev/null
pause 4
check "nothing is learned from a seek" same "$(source_of_levels sketch)" 'unknown unknown'
update '"seeking": false' >/dev/null
check "and learning goes on after it" eventually 6 has_learned sketch

update '"paused": true' >/dev/null
pause 2.5
check "a pause lasts, whatever it does meanwhile" task_is sketch '.state == "paused" and .budget_cycles == 0'
update '"paused": false, "forget": true, "queue": 1' >/dev/null
check "it resumes with no queue, and is learned again" eventually 3 task_is sketch '.state == "reserved" and .misses_known and .queue == 1'
says "a bad queue is refused" 'from 1 to 64' update '"queue": 65'
says "so are no levels" 'from 1 to 512 levels' update '"levels": []'
says "and another user" "another user's" "${AS_OTHER[@]}" varlinkctl call /run/graced/socket org.grace.Scheduler.Update "{\"id\": $id}"
for _ in 2 3 4; do call Watch "{\"id\": $id}" --more >/dev/null & done
pause 1
says "and a fifth watcher" 'at most 4' call Watch "{\"id\": $id}" --more
says "gracectl adopt does not override it" 'already belongs' gracectl adopt $sketch
end_job $sketch
check "a watcher's call ends with the task" wait $watcher
says "it heard of each change" '^fine coarse fine' sh -c "tr -d '\036' </tmp/levels | jq -r .level | uniq | xargs"
check "the client had nothing to complain of" test ! -s /tmp/complained

sed 's/, queue => 4//; s/12_000/100_000/' /tmp/sketch >/tmp/heavy
perl /tmp/heavy &
check "with no queue, a level that never catches up is left" eventually 5 task_is sketch '.level == "coarse"'
end_job $!
perl /tmp/sketch 2>/dev/null &
require eventually 5 task_is sketch '.state == "reserved"'
reconfigure '[program sketch]' 'reserve = no'
check "a new rule ends its task" status_is '.tasks == []'
end_job $!
says "and forbids another" 'reserve = no' perl /tmp/sketch

actor level=low:0.1:1 level=high:0.3:2 then_period_us=80000 >/tmp/actor &
require eventually 5 task_is actor '.jobs > 20'
id=$(status '.tasks[0].id')
kill -USR1 $!
check "libgrace alters a rate in the same task" eventually 2 task_is actor ".id == $id and .period_ns == 80000000 and .level == \"high\""
pause 1
end_job $!
within_target "and keeps its deadlines" "$(tail -n 1 /tmp/actor)"

actor queue=64 period_us=100000 level=only:0.01:1 >/dev/null &
require eventually 5 task_is actor '.jobs > 2'
never_paused() { ! eventually 7 task_is actor '.state == "paused"'; }
check "a sleep of 3 s between batches is no pause" never_paused
end_job $!
finish
