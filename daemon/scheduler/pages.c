// SPDX-License-Identifier: GPL-2.0-only
/* The job pages. Each is a BPF map of its own, so that a client can map its page and no other. */
#include <assert.h>
#include <bpf/bpf.h>
#include <errno.h>
#include <sys/mman.h>
#include <unistd.h>

#include "scheduler/internal.h"

/* Changing an array of maps waits for an RCU grace period, so pages are put in several at a time. */
#define PAGE_BATCH 32

/* Returns the first of the IDs that got one. */
static int add_fresh_pages(struct scheduler *s)
{
	LIBBPF_OPTS(bpf_map_create_opts, options, .map_flags = BPF_F_MMAPABLE);
	__u32 ids[PAGE_BATCH], count = 0, updated;
	int fds[PAGE_BATCH], r = -ENOSPC;

	for (unsigned id = 0; id < GRACE_TASKS_MAX && count < PAGE_BATCH; id++) {
		if (s->taken[id])
			continue;
		r = bpf_map_create(BPF_MAP_TYPE_ARRAY, "grace_page", sizeof(__u32), sizeof(struct job_page),
				   1, &options);
		if (r < 0)
			break;
		fds[count] = r;
		ids[count++] = id;
	}
	if (!count)
		return r;

	updated = count;
	r = bpf_map_update_batch(s->pages_map, ids, fds, &updated, NULL);
	for (unsigned i = 0; i < count; i++)
		if (r < 0)
			close(fds[i]);
		else
			s->fresh_page_fds[ids[i]] = fds[i];
	return r < 0 ? r : (int)ids[0];
}

int pages_find_fresh(struct scheduler *s)
{
	for (int id = 0; id < GRACE_TASKS_MAX; id++)
		if (!s->taken[id] && s->fresh_page_fds[id])
			return id;
	return add_fresh_pages(s);
}

int pages_map(struct scheduler *s, unsigned id)
{
	int fd = s->fresh_page_fds[id];
	struct job_page *page;

	assert(fd > 0);

	page = mmap(NULL, sizeof(*page), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (page == MAP_FAILED)
		return -errno;
	page->attached = s->link != NULL;
	s->pages[id] = page;
	s->fresh_page_fds[id] = 0;
	return fd;
}

void pages_unmap(struct scheduler *s, unsigned id)
{
	if (!s->pages[id])
		return;
	WRITE_ONCE(s->pages[id]->attached, false);
	munmap(s->pages[id], sizeof(struct job_page));
	s->pages[id] = NULL;
}

void pages_set_attached(struct scheduler *s, bool attached)
{
	for (unsigned id = 0; id < GRACE_TASKS_MAX; id++)
		if (s->pages[id])
			WRITE_ONCE(s->pages[id]->attached, attached);
}

void pages_close_fresh(struct scheduler *s)
{
	for (unsigned id = 0; id < GRACE_TASKS_MAX; id++)
		if (s->fresh_page_fds[id])
			close(s->fresh_page_fds[id]);
}
