# SPDX-License-Identifier: GPL-2.0-only
# lab: -S -p athlon
# prepare: tests/lab/videos
# shellcheck shell=bash
# Under systemd: start, reload, restart, a crash, socket activation and stop.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

governor=/sys/devices/system/cpu/cpufreq/policy0/scaling_governor
playing() { eventually 10 status_is '.attached and (.tasks[0] | .uid == 1000 and .jobs > 10)'; }
property() { systemctl show -P "$1" graced; }
echo performance >$governor
cp /lab/videos/small.mpg /tmp/film.mpg
# The unit must find a user's threads all the same.
require mount -o remount,hidepid=invisible,gid=900 /proc

check "systemctl start" systemctl start graced
check "attaches" attached
check "with speed control and the Energy Model, from inside its sandbox" status_is '.speed_control and .power_source == "energy-model"'
"${AS_USER[@]}" grace-player --no-display --loop /tmp/film.mpg >/dev/null 2>&1 &
player=$!
check "a user's player is admitted" playing
says "and shows in gracectl status" player "${AS_USER[@]}" gracectl status

# at_seat yes|no COMMAND...: in a session that is active or not, as logind would describe it to polkit.
at_seat() {
	local state=active
	[ "$1" = yes ] || state=online
	mkdir -p /run/systemd/{sessions,users,seats}
	printf '%s\n' UID=1000 "ACTIVE=$1" STATE=$state SEAT=seat0 REMOTE=0 >/run/systemd/sessions/7
	printf '%s\n' STATE=$state SESSIONS=7 >/run/systemd/users/1000
	systemd-run -q --scope --collect --slice=user-1000.slice --unit=session-7 "${AS_USER[@]}" "${@:2}"
	eventually 5 fails systemctl -q is-active session-7.scope
}
echo 'user:x:1000:1000::/tmp:/bin/bash' >>/etc/passwd
require systemctl start polkit
says "through polkit, the user at the seat may set the policy" 'Policy: lifetime' at_seat yes gracectl policy lifetime 2h
says "but not detach" 'only root' at_seat yes gracectl detach
says "one who has switched away may not" 'the user at the seat' at_seat no gracectl policy max-utility
require gracectl policy max-utility

printf '[scheduler]\nspeed_policy = uniform\n' >/etc/graced/graced.conf.d/test.conf
check "systemctl reload" systemctl reload graced
check "applies a drop-in" eventually 5 status_is '.speed_policy == "uniform"'
echo nonsense >/etc/graced/graced.conf.d/test.conf
check "a bad one fails the reload" fails systemctl reload graced
check "and the old configuration stays" status_is '.speed_policy == "uniform"'
rm /etc/graced/graced.conf.d/test.conf

# A short watchdog from here on, since a minute of a guest's time is slow to emulate.
# It is shorter than the scheduler takes to load, which must not count.
holds "the unit has a watchdog" "$(systemctl cat graced | sed -n 's/^WatchdogSec=//p') > 0"
systemctl edit --runtime --stdin graced <<<$'[Service]\nWatchdogSec=2'
check "systemctl restart" systemctl restart graced
check "the player comes back" playing
check "its profile was stored" test -n "$(ls /var/lib/graced/1000)"
killed_pid=$(property MainPID)
systemctl kill --signal KILL graced
sleep 1
require fails kill -0 "$killed_pid"
check "after SIGKILL too" playing
sleep 4
omits "a healthy daemon feeds the watchdog" 'Watchdog timeout' Started journalctl -qu graced
kill -STOP "$(property MainPID)"
sleep 4
check "the watchdog replaces a daemon that hangs" eventually 5 journalctl -qu graced -g 'Watchdog timeout'
check "and the player comes back again" playing

check "systemctl stop" systemctl stop graced
check "hands the CPU back" detached
check "and the governor" test "$(cat $governor)" = performance
systemctl start graced.socket
check "the socket starts it for a waiting player" playing
systemctl stop graced
sleep 3
check "and does not undo a stop" detached
check "the player has outlived all of it" kill -0 $player
end_job $player

rival &
require eventually 20 attached
check "beside another scheduler it fails to start" fails systemctl start graced
sleep 5
check "and does not loop" test "$(property ActiveState)" = failed
end_job $!
journalctl -qu graced -o cat >/tmp/graced.log
finish
