# SPDX-License-Identifier: GPL-2.0-only
# lab: -p m1-p
# kernels: stock
# shellcheck shell=bash
# However their releases fall, the tasks that run first leave time for those that have not had the CPU yet.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

start_graced '[scheduler]' 'stored_profiles = no'
for gap_us in 0 300 2000 9000; do
	start_ns=$(ns_after 1) pids=()
	for trace in megamind-avi movie-hello-mpeg box-mp4; do
		replay via=grace trace="$TRACES/$trace.txt" load=0.2 jobs=300 \
			start_ns=$((start_ns + ${#pids[@]} * gap_us * 1000)) >/tmp/$trace &
		pids+=($!)
	done
	wait "${pids[@]}"
	for trace in megamind-avi movie-hello-mpeg box-mp4; do
		within_target "$trace, with releases $gap_us us apart" "$(</tmp/$trace)"
	done
done
finish
