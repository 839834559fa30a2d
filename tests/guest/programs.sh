# SPDX-License-Identifier: GPL-2.0-only
# lab: -p m1-p
# shellcheck shell=bash
# Reservations follow programs: through launchers, scripts and new names, and through pauses.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

names() { status '[.tasks[].name] | sort | join(" ")'; }
names_are() { [ "$(names)" = "$1" ]; }
all_gone() { eventually 5 status_is '.tasks == []'; }
reserved() { status '.cpus[0].reserved'; }

# script NAME FIRST_LINE BODY
script() { printf '#!%s\n%s\n' "$2" "$3" >"/tmp/$1" && chmod 755 "/tmp/$1"; }
LOOP='select undef, undef, undef, 0.02 for 1 .. 50;'
script tv.pl /usr/bin/perl "$LOOP"
script stream-viewer-gtk.pl /usr/bin/perl "$LOOP"
script radio.pl '/usr/bin/env perl' "$LOOP"
script stream-viewer-qt5.pl '/usr/bin/env perl' "$LOOP"
script wrapper /bin/sh 'exec sleep 1'
script front-end /bin/sh '/tmp/engine 1; true'
cp /usr/bin/sleep /tmp/engine
# Wine's loader takes the Windows program's name after it has started. 157 is prctl(), and 15 PR_SET_NAME.
cp /usr/bin/perl /tmp/wine-preloader
# shellcheck disable=SC2016 # Perl's variables
script wine /tmp/wine-preloader 'select undef, undef, undef, 0.05; $0 = "Z:\\games\\$ARGV[0]"; syscall 157, 15, $ARGV[0];'"$LOOP"
/tmp/wine-preloader -e 1

rules=()
for name in tv.pl stream-viewer-{gtk,qt5}.pl radio.pl wrapper front-end engine kart.exe Kart-Win64-Shipping.exe; do
	rules+=("[program $name]")
done
start_graced "${rules[@]}" '[program sleep-at-a-ratio]' 'fps = 24000/1001'

# matches TITLE NAMES COMMAND...
matches() {
	"${AS_USER[@]}" "${@:3}" &
	pause 0.5
	says "$1" "^$2\$" names
	wait $!
	require all_gone
}
for name in tv.pl stream-viewer-gtk.pl radio.pl stream-viewer-qt5.pl wrapper; do
	matches "a rule matches the script $name" $name /tmp/$name
done
matches "and one that is given to its interpreter" radio.pl perl -w /tmp/radio.pl
matches "but not one that is only read" '' timeout 1 tail -f /tmp/radio.pl >/dev/null
for name in kart.exe Kart-Win64-Shipping.exe; do matches "it matches a program that renames itself $name" $name /tmp/wine $name; done
matches "an engine with a rule of its own leaves its front end's" 'engine front-end' /tmp/front-end
says "the log says that a rule matched" '"engine" .* is reserved, because a rule names it' cat /tmp/graced.log

cp /usr/bin/sleep /tmp/sleep-at-a-ratio
/tmp/sleep-at-a-ratio 0.5 &
gracectl run --fps 24000/1001 -- sleep 0.5 &
pause 0.3
check "a rate may be a ratio, in a rule and in --fps" status_is '[.tasks[].period_ns] == [41708333, 41708333]'
require all_gone

start_hogs 4
GAME="replay trace=$TRACES/box-mp4.txt load=0.4 jobs=180"
within_target "a program keeps the reservation of a launcher that has exited" \
	"$("${AS_USER[@]}" gracectl run -- sh -c "$GAME & sleep 0.5")"
check "which ends with the last of them" all_gone
check "and so does the keeper" eventually 3 fails pgrep grace-keeper
stop_hogs

"${AS_USER[@]}" gracectl run -- sleep 9 &
require eventually 3 names_are sleep
require gracectl release sleep
pause 3
check "what gracectl run started can be released for good" names_are ''
end_job $!
says "adopt names a bad ID" 'not a process ID' gracectl adopt mpv
says "and one that has gone" 'no process has the ID' gracectl adopt $!

# gives_back TITLE COMMAND...: a newcomer of 60% gets in beside it, once it has been stopped.
gives_back() {
	"${AS_USER[@]}" "${@:2}" >/dev/null &
	pause 3
	holds "$1 holds its budget" "$(reserved) > 0.4"
	kill -STOP $!
	pause 1.2
	check "and gives it to a newcomer while it is stopped" \
		"${AS_OTHER[@]}" actor seconds=1 "level=only:0.6:1:$((6 * 4 * $(top_khz)))"
	pause 8
	check "and is shown as paused" status_is '.tasks[0] | .state == "paused" and .budget_cycles == 0'
	kill -CONT $!
	pause 0.3
	holds "and has it again at once" "$(reserved) > 0.4"
	check "with its period" status_is '.tasks[0] | .state == "reserved" and (.period_ns / 40e6 - 1 | fabs) < 0.02'
}
gives_back "a client" actor seconds=60 level=only:0.45:1
says "which cannot be released" 'asked for its reservation itself' gracectl release actor
end_job $!
require all_gone
gives_back "an unmodified program" gracectl run -- load of=frames period_us=40000 work_us=18000 seconds=60
end_job $!
require all_gone

"${AS_USER[@]}" gracectl run -- perl -e 'sleep 1 for 1 .. 3' &
pause 2.5
check "a program that only wakes now and then holds nothing while it is probed" status_is '.tasks[0].budget_cycles == 0'
wait $!

hidden() { unshare --mount sh -c "mount -t tmpfs none /run && $1"; }
for command in 'gracectl status' 'gracectl run -- true' 'actor seconds=0 level=only:0.1:1'; do
	says "in a sandbox that hides /run, ${command%% [-s]e*} says so" 'a sandbox hides /run/graced' hidden "$command"
done
finish
