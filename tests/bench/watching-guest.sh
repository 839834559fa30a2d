# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# What it costs to look for media beside 2000 threads that play none: graced's own time, and that of its hook on sockets.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh
SPAN_S=10

# stats_ns PROGRAM...: their time so far.
stats_ns() { bpftool -j prog | jq '[.[] | select(.name | IN($ARGS.positional[])) | .run_time_ns // 0] | add' --args "$@"; }

put 1 /proc/sys/kernel/bpf_stats_enabled
start_graced
"${AS_USER[@]}" chatter n=2000 period_us=1000000 &
pause 3
hook_ns=$(stats_ns on_send) daemon_ms=$(cpu_ms "$graced_pid")
pause $SPAN_S
holds "beside 2000 threads that each send a message a second, watching costs under 0.3% of a CPU" \
	"(($(stats_ns on_send) - $hook_ns) / 1e6 + $(cpu_ms "$graced_pid") - $daemon_ms) / ($SPAN_S * 10) < 0.3"
end_job $!
finish
