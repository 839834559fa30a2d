# SPDX-License-Identifier: GPL-2.0-only
# lab: -p m1-p
# shellcheck shell=bash
# Jobs that are due several periods after their release: their energy, their budget and their neighbours.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

film=(trace="$TRACES/opencv-hevc.txt" load=0.8 jobs=300)
clairvoyant_mj=$(clairvoyant "${film[@]}" | field bound_mj)
optimum_mj=$(clairvoyant "${film[@]}" queue=8 | field bound_mj)

# saves TITLE RATIO COMMAND...: it takes at most that much of the optimum, and less than the clairvoyant with no queue.
saves() {
	spend "${@:3}" "${film[@]}" queue=8 sizes=0
	holds "$1: under the clairvoyant's energy, and near the optimum" \
		"$spent_mj <= 0.96 * $clairvoyant_mj && $spent_mj <= $2 * $optimum_mj"
	holds "$1: within 1% misses" "$(field missed <<<"$said") <= 3"
}

start_graced '[scheduler]' 'stored_profiles = no' '[program ruled]' 'queue = 6'
saves "a queue that is set" 1.05 replay via=grace
saves "a queue that is found" 1.12 replay via=grace declare=0
spend gracectl run --queue 8 -- replay "${film[@]}" queue=8
holds "an unmodified program beats the clairvoyant too" "$spent_mj < $clairvoyant_mj && $(field missed <<<"$said") <= 3"

holds "deadlines that count from each job's beginning hide no backlog" \
	"$(replay via=grace "${film[@]}" queue=8 declare=0 loose=1 | field missed) <= 3"

cp "$(command -v replay)" /tmp/ruled
/tmp/ruled "${film[@]}" load=0.1 queue=6 >/dev/null &
check "a rule gives a queue" eventually 5 status_is '.tasks[0] | .queue == 6 and .state == "reserved"'
end_job $!

# Each job saves only 0.1 mJ, so it takes many to outweigh what starting the program costs.
light=(via=grace trace="$TRACES/debian-ogg.txt" load=0.03 jobs=600 queue=8)
spend replay "${light[@]}"
unbatched_mj=$spent_mj
spend replay "${light[@]}" batch=1
holds "light jobs that run together take less energy" "$spent_mj < 0.97 * $unbatched_mj && $(field missed <<<"$said") == 0"

replay via=grace name=bursty trace="$TRACES/box-mp4.txt" load=0.3 jobs=240 queue=8 spike=30 >/tmp/bursty &
within_target "beside a burst of nine periods" "$(replay via=grace trace="$TRACES/megamind-avi.txt" load=0.4 jobs=240)"
wait $!
holds "the burst itself was late" "$(field missed </tmp/bursty) > 0"

# Its mean is half of a period, and its 95th percentile a whole one.
start_hogs 4
replay via=grace name=deep trace="$TRACES/box-mp4.txt" load=1 jobs=240 queue=8 >/tmp/deep &
pause 6
holds "the budget is for the queue, and not for one job" "$(status '.cpus[0].reserved') < 0.8"
wait $!
holds "beside hogs it misses at most 1%" "$(field missed </tmp/deep) <= 2"
stop_hogs

said=$(actor queue=8 level=only:0.02:1 seconds=3)
holds "grace_finish_job() batches, and keeps the rate" "$(field missed <<<"$said") == 0 && $(field jobs <<<"$said") >= 71"
finish
