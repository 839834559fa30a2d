# SPDX-License-Identifier: GPL-2.0-only
# lab: -c 2 -p m1-p
# shellcheck shell=bash
# Who is found, who is left alone, and what the user is told. The player and its compositor are stand-ins.
# shellcheck source=tests/lab/versus.sh
. /grace/tests/lab/versus.sh

install -d -o 1000 /tmp/user
cp /usr/bin/presenter /tmp/compositor
cp /usr/bin/presenter /tmp/player
PLAYER=(/tmp/player socket=/tmp/user/wl)

# serve [SETTING...]: a new compositor.
serve() {
	[ -z "${compositor:-}" ] || end_job "$compositor"
	rm -f /tmp/user/wl
	"${AS_USER[@]}" /tmp/compositor socket=/tmp/user/wl serve=1 "$@" &
	compositor=$!
	require eventually 5 test -S /tmp/user/wl
}
tasks() { status '[.tasks[] | "\(.name):\(.role // .state)"] | sort | join(" ")'; }
tasks_are() { [ "$(tasks)" = "$1" ]; }
BOTH='compositor:screen player:video'
last() { "${AS_USER[@]}" gracectl history --json | jq -r "[.programs[] | select(.name == \"player\")] | last | $1 | values"; }
history_count() { "$@" gracectl history --json | jq '.programs | length'; }
wakes() { awk '/^voluntary_ctxt/ { print $2 }' "/proc/$graced_pid/status"; }

# while_playing TITLE TASKS [WRAPPER...]: those are the tasks a second after it starts.
while_playing() {
	"${@:3}" "${AS_USER[@]}" "${PLAYER[@]}" seconds=1.5 >/dev/null &
	pause 1
	says "$1" "^$2\$" tasks
	require wait $!
	require eventually 3 tasks_are ''
}

# idle TITLE: graced reads the hardware every 30 s.
idle() {
	local before
	pause 3
	before=$(wakes)
	pause 120
	holds "$1" "$(wakes) - $before <= 4"
}

# 6.12 warns of cpu.idle if it is set under sched_ext.
group low cpu.weight=30 && group low/inner && group idle cpu.idle=1
start_graced
serve
spawn build "${AS_USER[@]}" load of=make n=8 work_us=30000
spawn build "${AS_USER[@]}" stress-ng -q --temp-path /tmp --cpu 1 --cpu-load 40 --timer 1 --timer-freq 60 --sockpair 1
spawn build "${AS_USER[@]}" load of=frames seconds=9
pause 2
require put 1 $CGROUPS/build/cgroup.kill
wait "${spawned[@]}" 2>/dev/null
spawned=()
"${AS_USER[@]}" "${PLAYER[@]}" fps=4 >/dev/null
holds "a build, stress-ng, a periodic job and typing get no reservation" "$(history_count) == 0"
idle "an idle machine wakes graced no more for it"

while_playing "a player and its compositor are reserved within a second" "$BOTH"
says "the log says why" '"player" .* is reserved, because it presents frames' cat /tmp/graced.log
says "for both" '"compositor" .* because it shows a reserved program' cat /tmp/graced.log
idle "and afterwards it is as quiet"
while_playing "in a sandbox too" "$BOTH" unshare --pid --mount --net --fork
while_playing "a niced one is left alone" '' nice -n 5
while_playing "and an idle one" '' chrt --idle 0
inside() { (move $BASHPID "$1" && exec "${@:2}"); }
while_playing "and one under a group of low weight" '' inside low/inner
while_playing "or an idle group" '' inside idle
clear_up

"${AS_USER[@]}" "${PLAYER[@]}" seconds=60 hog=1 &
player=$!
pause 2
check "a child that it starts stays out" status_is '[.tasks[].budget_cycles] | add < 20e6'
kill -STOP $player
check "one that stops is let go" eventually 2 tasks_are ''
kill -CONT $player
pause 0.25
says "and is back at once" "^$BOTH$" tasks
says "another user may not release it" "another user's" "${AS_OTHER[@]}" gracectl release player
says "its own may" '"id"' "${AS_USER[@]}" gracectl release --json player
pause 3
check "and it stays released" tasks_are ''
says "another user may not adopt it" 'own threads' "${AS_OTHER[@]}" gracectl adopt $player
says "its own may" 'player is task' "${AS_USER[@]}" gracectl adopt $player
check "and its frames are found again" eventually 3 tasks_are "$BOTH"
end_job $player
require eventually 3 tasks_are ''

"${AS_USER[@]}" "${PLAYER[@]}" seconds=60 &
require eventually 2 tasks_are "$BOTH"
renice -n 5 -p $! >/dev/null
check "one that is niced in mid-film is let go" eventually 5 tasks_are ''
end_job $!

"${AS_USER[@]}" "${PLAYER[@]}" fps=50 skip=5 seconds=10 >/dev/null
near "the rate is found, though frames are missing" "1e9 / $(last .period_ns)" 50 0.01
near "which count as missed" "$(last '.missed / .frames')" 0.2 0.1
holds "and it has an energy" "$(last .energy_j) > 0.01"
missed_of_next() { "${AS_USER[@]}" "${PLAYER[@]}" work_us=9000 seconds=2 next_fps=60 "$@" | tail -n 1 | field missed; }
for gap_ms in 0 20 50; do
	holds "a faster film after a gap of $gap_ms ms misses at most 1 frame" "$(missed_of_next fps=24 gap_ms=$gap_ms) <= 1"
done
holds "one that follows a film of half its rate at once misses at most 2" "$(missed_of_next fps=30) <= 2"
serve merge=4
"${AS_USER[@]}" "${PLAYER[@]}" seconds=20 >/dev/null
near "so do those that the compositor never showed" "$(last '.missed / .frames')" 0.25 0.12
says "history lists them" 'player +1000 +discovery +video' "${AS_USER[@]}" gracectl history
holds "but not to another user" "$(history_count "${AS_OTHER[@]}") == 0 && $(history_count) > 0"
serve mute=1
while_playing "a service that does not answer as a compositor gains nothing" player:video
serve

start_hogs 40
within_target "beside 40 hogs, a player misses few frames" "$("${AS_USER[@]}" "${PLAYER[@]}" work_us=12000 seconds=8)" 0.15
within_target "nor does one that decodes in another process" \
	"$("${AS_USER[@]}" "${PLAYER[@]}" work_us=12000 seconds=8 decoder=1)" 0.12
within_target "or that begins to in mid-film, over sockets in a closed connection's memory" \
	"$("${AS_USER[@]}" "${PLAYER[@]}" work_us=12000 seconds=4 decoder=60 reuse=1)" 0.12

reconfigure '[scheduler]' 'user_share = 20%'
spawn . "${AS_USER[@]}" "${PLAYER[@]}" work_us=30000 seconds=60
pause 2
measure 2 $!
holds "a batch job that feigns frames gets its user's share, and one thread's" "${of_machine[0]} > 10 && ${of_machine[0]} < 20 + 2 * 80 / 41"
clear_up
stop_hogs
require eventually 3 tasks_are ''

reconfigure '[program player]' 'reserve = no'
while_playing "a rule can forbid a program" ''
reconfigure '[program compositor]' 'reserve = no'
while_playing "or a compositor" player:video
reconfigure '[discovery]' 'auto = no'
while_playing "auto = no finds nothing" ''
while_playing "but what a user asks for still has its frames and its compositor" "$BOTH" gracectl run --name player --
"${AS_USER[@]}" gracectl run -- sh -c "${PLAYER[*]} seconds=1; load of=frames seconds=9" >/dev/null &
pause 5
check "and keeps its budget for work that sends no frames" status_is 'any(.tasks[]; .name == "sh" and .state == "reserved")'
end_job $! "$compositor"
pkill load
finish
