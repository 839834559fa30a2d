# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Video on a laptop as it boots: under the kernel, under graced with no configuration, and with governor = force.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh
JOBS=600
CASES=({box-mp4,megamind-avi,held-out/vtest-avi}".txt load="{0.3,0.6})
declare -A mj missed

# play_all NAME VIA
play_all() {
	local case
	for case in "${CASES[@]}"; do
		# shellcheck disable=SC2086 # a list of options
		spend replay via="$2" jobs=$JOBS trace=$TRACES/$case
		mj[$1 $case]=$spent_mj missed[$1 $case]=$(field missed <<<"$said")
	done
}

play_all kernel plain
start_graced '[scheduler]' 'stored_profiles = no'
play_all default grace
reconfigure '[scheduler]' 'stored_profiles = no' '[cpufreq]' 'governor = force'
play_all force grace
stop_graced

for case in "${CASES[@]}"; do
	# shellcheck disable=SC2086 # a list of options
	echo "$case ${mj[kernel $case]} ${mj[default $case]} ${mj[force $case]}" \
		"$(clairvoyant jobs=$JOBS trace=$TRACES/$case | field bound_mj) ${missed[default $case]} ${missed[force $case]}" \
		"${missed[kernel $case]}"
done | awk -v jobs=$JOBS '
	function row(name, kernel, auto, force, bound, auto_missed, force_missed, kernel_missed) {
		printf "%-32s %8.1f %8.2f %8.2f %8.2f %7.1f%% %7.1f%% %7.1f%%\n", name, kernel / 1000, auto / kernel, force / kernel,
			bound / kernel, 100 * auto_missed / jobs, 100 * force_missed / jobs, 100 * kernel_missed / jobs
	}
	BEGIN {
		print "Modelled energy over the kernel\047s, and misses. The bound is clairvoyant, on a fast core."
		printf "%-32s %8s %8s %8s %8s %8s %8s %8s\n", "", "kernel J", "default", "force", "bound", "default", "force", "kernel"
	}
	{
		row($1 " " $2, $3, $4, $5, $6, $7, $8, $9)
		for (i = 3; i <= 9; i++) all[i] = i <= 6 ? all[i] + $i : $i > all[i] ? $i : all[i]
	}
	END { row("the sum, and the worst misses", all[3], all[4], all[5], all[6], all[7], all[8], all[9]) }'
