# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# What guest scenarios share. Each line "# lab: OPTIONS" in a scenario is one boot, with tests/lab/run's options.
# A scenario prints "ok" or "not ok" for each check, and ends with `finish`.
set -uo pipefail
TRACES=/tmp/traces
cp -r /grace/tests/data/traces $TRACES
cp /grace/tests/lab/complaints /tmp/complaints # a scenario may hide the checkout before it finishes
hog_pids=()

# check TITLE COMMAND...
check() {
	local title=$1
	shift
	if "$@"; then echo "ok - $title"; else echo "not ok - $title"; fi
}

# holds TITLE 'EXPRESSION': an awk expression of numbers, shown either way. An empty figure is a syntax error.
holds() { check "$1 ($2)" awk "BEGIN { exit !($2) }"; }

# says TITLE PATTERN COMMAND...: the command's output matches.
says() {
	local title=$1 pattern=$2 output
	shift 2
	output=$("$@" 2>&1)
	grep -qE -- "$pattern" <<<"$output" || echo "# got: $output"
	check "$title" grep -qE -- "$pattern" <<<"$output"
}

fails() { ! "$@" >/dev/null 2>&1; }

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

status() { gracectl status --json | jq -r "$1"; }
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
	if ! eventually 60 attached || ! eventually 60 status_is .attached; then
		cat /tmp/graced.log
		exit 1
	fi
	enable_seq=$(cat /sys/kernel/sched_ext/enable_seq)
}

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

stop_hogs() {
	((${#hog_pids[@]})) || return 0
	kill "${hog_pids[@]}"
	wait "${hog_pids[@]}" 2>/dev/null
	hog_pids=()
}

# cpu_ticks PID...: read at one moment.
cpu_ticks() {
	local pid stat ticks=()
	for pid; do read -ra stat <"/proc/$pid/stat" && ticks+=($((stat[13] + stat[14]))); done
	echo "${ticks[@]}"
}

# field NAME: the word after NAME in "jobs 600 missed 3".
field() { awk -v name="$1" '{ for (i = 1; i < NF; i++) if ($i == name) print $(i + 1) }'; }

# Modelled energy above idle since boot, in mJ: the time busy at each speed, times the table given with -p.
energy_mj() {
	awk 'FILENAME != "/proc/simcpu" { if (!/^#/) mw[$1] = $2 - $3; next }
		{ mj += $3 * mw[$2] / 1e9 } END { printf "%.3f\n", mj }' "/grace/conf/power/$TABLE.txt" /proc/simcpu
}

# spend COMMAND...: leaves its output in $said and its modelled energy in $spent_mj.
# shellcheck disable=SC2034 # for the scenarios
spend() {
	local before
	before=$(energy_mj)
	said=$("$@")
	spent_mj=$(awk "BEGIN { print $(energy_mj) - $before }")
}

# within_target TITLE 'jobs 600 missed 3' [SHARE]
within_target() { holds "$1" "$(field missed <<<"$2") <= ${3:-0.05} * $(field jobs <<<"$2") && $(field jobs <<<"$2") > 0"; }

# end_job [-SIGNAL] PID...: stops background programs and waits for them.
end_job() {
	kill "$@"
	[[ $1 != -* ]] || shift
	wait "$@" 2>/dev/null
}

finish() {
	local complaints lines=40
	stop_hogs
	[ -z "${graced_pid:-}" ] || stop_graced
	complaints=$(dmesg | /tmp/complaints "$(uname -r)") || complaints="its log could not be read"
	[ -z "$complaints" ] || head -n 60 <<<"$complaints" | sed 's/^/# /'
	check "the kernel logged no complaint${complaints:+: ${complaints%%$'\n'*}}" test -z "$complaints"
	# The kernel's dump names the culprit first, so a log that has one is shown whole.
	! grep -qs 'dump:' /tmp/graced.log || lines=+1
	[ ! -f /tmp/graced.log ] || sed 's/^/# /' /tmp/graced.log | tail -n $lines
	echo finished
}
