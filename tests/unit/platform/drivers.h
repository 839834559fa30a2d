/* SPDX-License-Identifier: GPL-2.0-only */
/* A policy's files, as each cpufreq driver shows them. */
#pragma once

#define CPU "devices/system/cpu"
#define POLICY0 CPU "/cpufreq/policy0"
#define POLICY1 CPU "/cpufreq/policy1"

#define GOVERNED \
	"scaling_available_governors=ondemand+powersave+performance+schedutil+ scaling_governor=schedutil "
#define AUTONOMOUS "scaling_available_governors=performance+powersave scaling_governor=powersave "

/* Descending, with a turbo entry 1 MHz above the base speed that stands for cpuinfo_max_freq. */
#define ACPI_CPUFREQ                                                                                  \
	GOVERNED "scaling_driver=acpi-cpufreq cpuinfo_min_freq=800000 cpuinfo_max_freq=3400000 "      \
		 "scaling_min_freq=800000 scaling_max_freq=2401000 cpuinfo_transition_latency=10000 " \
		 "scaling_available_frequencies=2401000+2400000+1600000+800000+ "

#define CPUFREQ_DT                                                                                         \
	GOVERNED "scaling_driver=cpufreq-dt cpuinfo_min_freq=400000 cpuinfo_max_freq=2000000 "             \
		 "scaling_min_freq=400000 scaling_max_freq=2000000 cpuinfo_transition_latency=4294967295 " \
		 "scaling_available_frequencies=400000+1000000+1800000+ scaling_boost_frequencies=2000000+ "

#define PSTATE \
	"cpuinfo_min_freq=400000 cpuinfo_max_freq=4700000 scaling_min_freq=400000 scaling_max_freq=4700000 "
#define INTEL_PASSIVE GOVERNED PSTATE "scaling_driver=intel_cpufreq "
#define INTEL_ACTIVE AUTONOMOUS PSTATE "scaling_driver=intel_pstate energy_performance_preference=power "
#define AMD_PASSIVE GOVERNED PSTATE "scaling_driver=amd-pstate "
#define AMD_ACTIVE AUTONOMOUS PSTATE "scaling_driver=amd-pstate-epp energy_performance_preference=power "
