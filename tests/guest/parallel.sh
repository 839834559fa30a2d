# SPDX-License-Identifier: GPL-2.0-only
# lab: --machine quad
# shellcheck shell=bash
# Jobs that need several CPUs keep their deadlines beside 12 hogs, with nothing declared.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

DECODER=(replay threads=4 drop=1 jobs=300 trace="$TRACES/megamind-avi.txt")
linked() { "${AS_USER[@]}" "${DECODER[@]}" via=grace "$@"; }
wrapped() { "${AS_USER[@]}" gracectl run -- "${DECODER[@]}" "$@"; }

# observe HOW LOAD: runs it, and looks at its reservation on the way.
observe() {
	"$1" load="$2" >/tmp/score &
	pause 5
	gracectl status --json >/tmp/status
	wait $!
	within_target "$1, at $2 CPUs" "$(</tmp/score)"
	holds "it has a server on several CPUs" "$(jq '[.tasks[0].servers[]?.cpu] | unique | length' /tmp/status) > $2"
	holds "and is known to be parallel" "$(jq '.tasks[0].parallelism' /tmp/status) > 3"
	require eventually 5 status_is '.tasks == []'
}

start_graced '[scheduler]' 'stored_profiles = no'
start_hogs 12
for load in 1.6 2.6; do
	observe linked $load
	observe wrapped $load
done

"${AS_OTHER[@]}" "${DECODER[@]}" via=grace load=1.2 trace="$TRACES/box-mp4.txt" >/tmp/other &
within_target "one of two users, at 1.2 CPUs each" "$(linked load=1.2)"
wait $!
within_target "and the other" "$(</tmp/other)"

within_target "a pipeline of four stages" "$(linked load=1.6 pipeline=1)"

# A period of 40 ms at this machine's top speed has 120e6 cycles.
declares=(actor level=only:0.01:1:140e6 seconds=0.2)
says "one thread cannot declare more than a CPU" 'refused: .*no CPU that it may use' "${declares[@]}"
says "a process that has more threads can" 'refusals 0' "${declares[@]}" copies=2

said=$("${AS_USER[@]}" "${DECODER[@]}" load=1.6 jobs=60)
holds "with no reservation it misses most deadlines" "$(field missed <<<"$said") > 0.5 * $(field jobs <<<"$said")"
finish
