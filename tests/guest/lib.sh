# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# What guest scenarios share. Each line "# lab: OPTIONS" in a scenario is one boot, with tests/lab/run's options.
# A scenario prints "ok" or "not ok" for each check, and ends with `finish`.
set -uo pipefail
# shellcheck source=tests/lab/checks.sh
. /grace/tests/lab/checks.sh
TRACES=/tmp/traces
cp -r /grace/tests/data/traces $TRACES
cp /grace/tests/lab/complaints /tmp/complaints # a scenario may hide the checkout before it finishes
hog_pids=()

# pause SECONDS: a sleep that starts no process, and so disturbs nothing that is measured.
exec {silent_fd}<> <(:)
pause() { read -rt "$1" -u "$silent_fd" || true; }

# ns_after SECONDS: what CLOCK_MONOTONIC will read then.
ns_after() { awk -v s="$1" '{ printf "%.0f", ($1 + s) * 1e9 }' /proc/uptime; }

# eventually SECONDS COMMAND...
eventually() {
	local tries=$(($1 * 10))
	shift
	until "$@" >/dev/null 2>&1; do
		((tries-- > 0)) || return 1
		pause 0.1
	done
	return 0
}

# "${AS_USER[@]}" COMMAND runs it unprivileged, and keeps $! the command's own.
# shellcheck disable=SC2034 # for the scenarios
AS_USER=(setpriv --reuid 1000 --regid 1000 --clear-groups) AS_OTHER=(setpriv --reuid 1001 --regid 1001 --clear-groups)

# A figure that is absent is empty, and not "null", which jq would take for a number again.
status() { gracectl status --json | jq -r "$1 | values"; }
status_is() { [ "$(status "$1" 2>/dev/null)" = true ]; }
attached() { [ "$(</sys/kernel/sched_ext/state)" = enabled ]; }
detached() { [ "$(</sys/kernel/sched_ext/state)" = disabled ]; }

# start_graced [LINE...]: with these lines as its configuration, and no stored profiles unless KEEP_PROFILES is set.
# shellcheck disable=SC2120 # the lines are optional
start_graced() {
	printf '%s\n' "$@" >/tmp/graced.conf
	[ -n "${KEEP_PROFILES:-}" ] || rm -rf /var/lib/graced
	graced --config /tmp/graced.conf 2>>/tmp/graced.log &
	graced_pid=$!
	# Loading takes 4 s of instructions, which a slow clock multiplies.
	if ! eventually 180 attached || ! eventually 60 status_is .attached; then
		echo "not ok - graced did not attach"
		cat /tmp/graced.log
		exit 1
	fi
	enable_seq=$(cat /sys/kernel/sched_ext/enable_seq)
}

# reconfigure [LINE...]: the same for a running graced, which is far quicker to emulate than a new one.
reconfigure() {
	local before
	before=$(grep -c 'reloaded$' /tmp/graced.log)
	printf '%s\n' "$@" >/tmp/graced.conf
	kill -HUP "$graced_pid"
	require eventually 10 reloaded_since "$before"
}
reloaded_since() { (($(grep -c 'reloaded$' /tmp/graced.log) > $1)); }

# A quiet restart would hide an ejection, so this is checked at every stop.
stop_graced() {
	if ! attached || [ "$(cat /sys/kernel/sched_ext/enable_seq)" != "$enable_seq" ]; then
		echo "not ok - the scheduler was ejected"
	fi
	kill "$graced_pid"
	wait "$graced_pid" || echo "not ok - graced exited with $?"
	graced_pid=
}

start_hogs() {
	for _ in $(seq "$1"); do
		"${AS_OTHER[@]}" hog &
		hog_pids+=($!)
	done
}

# start_hogs_on CPU...
start_hogs_on() {
	local cpu
	for cpu; do
		taskset -c "$cpu" hog &
		hog_pids+=($!)
	done
}

stop_hogs() {
	((${#hog_pids[@]})) || return 0
	end_job "${hog_pids[@]}"
	hog_pids=()
}

# cpu_ms PID...: the CPU time of each, read at one moment. /proc/PID/stat would round two parts of it down to 10 ms.
cpu_ms() {
	local pid times=()
	for pid; do
		[[ $(<"/proc/$pid/sched") =~ sum_exec_runtime[\ :]+([0-9.]+) ]] || return
		times+=("${BASH_REMATCH[1]}")
	done
	echo "${times[@]}"
}

# hardware KEY: from this machine's description.
hardware() { sed -n "s/^$1=//p" /lab/machine; }

# metered COMMAND...: then `rose NAME` is an expression for how much it raised that figure of the meter. Starting
# a process costs millijoules, and more after a busy spell, so nothing is parsed between the readings.
metered() { meter_before=$(meter) && "$@" && meter_after=$(meter); }
rose() { echo "($(field "$1" <<<"$meter_after") - $(field "$1" <<<"$meter_before"))"; }
metered_mj() { awk "BEGIN { print $(rose mj) }"; }

# Of all CPUs, since boot.
busy_ns() { meter | field busy_ns; }

# clairvoyant 'load=LOAD' 'trace=FILE'...: the bound on this machine's fast core, by the same meter.
clairvoyant() { bound table="/grace/conf/power/$TABLE.txt" package_mw="$(hardware package_mw)" "$@"; }

# clairvoyant_threads 'load=LOAD' 'trace=FILE' 'threads=N'...: the same, for threads that may use every core.
clairvoyant_threads() { bound machine=/lab/machine "$@"; }

top_khz() { sort -n /sys/devices/system/cpu/cpufreq/policy*/cpuinfo_max_freq | tail -n 1; }

# put VALUE FILE
put() { echo "$1" >"$2"; }

# each_policy FILE VALUE
each_policy() {
	local policy
	for policy in /sys/devices/system/cpu/cpufreq/policy*; do echo "$2" >"$policy/$1" || return; done
}

# spend COMMAND...: leaves its output in $said and its modelled energy in $spent_mj, even if it fails.
# shellcheck disable=SC2034 # for the scenarios
spend() {
	metered keep_output "$@"
	spent_mj=$(metered_mj)
}
# shellcheck disable=SC2034
keep_output() { said=$("$@") || true; }

# end_job [-SIGNAL] PID...: stops background programs and waits for them. One that has already gone tested nothing.
end_job() {
	local signal=-TERM pid
	[[ $1 != -* ]] || { signal=$1 && shift; }
	for pid; do kill "$signal" "$pid" || echo "not ok - a program ended before line ${BASH_LINENO[-2]} stopped it"; done
	wait "$@" 2>/dev/null
}

finish() {
	local complaints lines=40
	stop_hogs
	[ -z "${graced_pid:-}" ] || stop_graced
	echo "lab: finished" >/dev/kmsg
	dmesg >/tmp/dmesg
	grep -q "lab: finished" /tmp/dmesg && complaints=$(/tmp/complaints "$(uname -r)" </tmp/dmesg) ||
		complaints="its log could not be read"
	[ -z "$complaints" ] || head -n 60 <<<"$complaints" | sed 's/^/# /'
	check "the kernel logged no complaint${complaints:+: ${complaints%%$'\n'*}}" test -z "$complaints"
	# The kernel's dump names the culprit first, so a log that has one is shown whole.
	! grep -qs 'dump:' /tmp/graced.log || lines=+1
	[ ! -f /tmp/graced.log ] || sed 's/^/# /' /tmp/graced.log | tail -n $lines
	echo finished
}
