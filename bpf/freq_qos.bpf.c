// SPDX-License-Identifier: GPL-2.0-only
/* Reads the requests behind a cpufreq policy's limits. It is an object of its own, run on demand. */
#include <linux/bpf.h>

#include <bpf/bpf_core_read.h>
#include <bpf/bpf_helpers.h>

#include "grace/freq_qos.h"

#define REQUESTS_MAX 32

#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)

struct list_head {
	struct list_head *next;
};

struct plist_head {
	struct list_head node_list;
};

struct plist_node {
	int prio;
	struct list_head node_list;
};

struct pm_qos_constraints {
	struct plist_head list;
};

struct freq_constraints {
	struct pm_qos_constraints min_freq, max_freq;
};

struct freq_qos_request {
	struct plist_node pnode;
};

struct cpufreq_policy {
	struct freq_constraints constraints;
	struct freq_qos_request min_freq_req, max_freq_req;
};

struct cpufreq_policy___6_12 {
	struct freq_qos_request *min_freq_req, *max_freq_req;
};

#pragma clang attribute pop

extern struct cpufreq_policy *cpufreq_cpu_data __ksym;

char LICENSE[] SEC("license") = "GPL";

/* We hold no lock, so a walk that meets a change may not come back to the head. It then fails. */
static __always_inline int read_limit(struct freq_qos_query *query, enum freq_limit limit,
				      struct list_head *head, struct freq_qos_request *user)
{
	struct list_head *link = head;
	__u32 others_khz = FREQ_UNSET(limit);
	int missing = 1;

	for (int i = 0; i < REQUESTS_MAX; i++) {
		struct plist_node *node;
		__u32 khz;

		link = BPF_CORE_READ(link, next);
		if (link == head) {
			query->others_khz[limit] = others_khz;
			return missing;
		}
		node = (void *)link - bpf_core_field_offset(struct plist_node, node_list);
		khz = BPF_CORE_READ(node, prio);
		if (node == &user->pnode) {
			query->user_khz[limit] = khz;
			missing = 0;
		} else if (limit == FREQ_CAP ? khz < others_khz : khz > others_khz) {
			others_khz = khz;
		}
	}
	return 1;
}

SEC("syscall")
int read_requests(struct freq_qos_query *query)
{
	struct cpufreq_policy **slot = bpf_per_cpu_ptr(&cpufreq_cpu_data, query->cpu), *policy;
	struct freq_qos_request *floor, *cap;

	if (!slot || bpf_probe_read_kernel(&policy, sizeof(void *), slot) || !policy)
		return 1;
	if (bpf_core_field_exists(policy->min_freq_req)) {
		floor = &policy->min_freq_req;
		cap = &policy->max_freq_req;
	} else {
		floor = BPF_CORE_READ((struct cpufreq_policy___6_12 *)policy, min_freq_req);
		cap = BPF_CORE_READ((struct cpufreq_policy___6_12 *)policy, max_freq_req);
	}
	return read_limit(query, FREQ_FLOOR, &policy->constraints.min_freq.list.node_list, floor) ||
	       read_limit(query, FREQ_CAP, &policy->constraints.max_freq.list.node_list, cap);
}
