// SPDX-License-Identifier: GPL-2.0-only
/*
 * Finding frames and sound in what processes send over Unix sockets. Of a message, only the words that give
 * its type, length and object are read, and none is kept.
 */
#include "units.h"

#define AF_UNIX 1
#define PARTS_MAX 4     /* libwayland sends two at most, and Xlib puts a request's header in its first few */
#define MESSAGES_MAX 64 /* of one call */
#define SOUND_MIN_BYTES 512 /* a PulseAudio command is shorter */
#define PARTNER_MESSAGES 4  /* in a second */

/* A Wayland message is an object's ID, and then one of these: its size in bytes, and its opcode. */
#define WL_SURFACE_ATTACH (20 << 16 | 1)
#define WL_SURFACE_COMMIT (8 << 16 | 6)
#define WL_CALLBACK_DONE (12 << 16 | 0)
#define WL_DISPLAY_DELETE_ID (12 << 16 | 1)
#define WL_DISPLAY_ID 1

/* An X request starts with its extension's number, which varies, and then its opcode and length in words. */
#define X_EXTENSION 0x80
#define X_PRESENT_PIXMAP (18 << 8 | 1)
#define X_SHM_PUT_IMAGE (10 << 8 | 3)
#define X_XV_SHM_PUT_IMAGE (13 << 8 | 19)

#define X11_PATH "/tmp/.X11-unix/X"
#define PULSE_PATH_END "pulse/native"

enum service {
	SERVICE_OTHER, /* Wayland's sockets may have any name */
	SERVICE_X11,
	SERVICE_PULSE,
};

/* The addresses of a connection's two sockets. */
struct ends {
	__u64 own, peer;
};

/* An end from which frames are sent, or on which a player talks to another process. */
struct channel {
	__u32 presenter_pid;
	struct reservation_ref player;
	__u32 answers; /* since counted_ns */
	__u64 sent_ns, counted_ns;
};

struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, 4096);
	__type(key, struct ends);
	__type(value, struct channel);
} channels SEC(".maps");

/* struct iovec, and the start of struct msghdr, in a 64-bit program. */
struct part {
	__u64 address, size;
};

struct message_header {
	__u64 name, name_size, parts, part_count;
};

/* What the current thread has just sent. It is still in that thread's memory. */
struct sent {
	struct part parts[PARTS_MAX];
	__u32 size;
};

INLINE bool read_sent(__u32 size, struct sent *ret)
{
	struct syscall call = syscall_of(bpf_get_current_task_btf());
	struct message_header header = { .parts = call.arguments[1], .part_count = call.arguments[2] };
	__u64 count;

	*ret = (struct sent){ .size = size };
	if (call.number == SYSCALL_NUMBER(SENDMSG))
		bpf_probe_read_user(&header, sizeof(header), (void *)call.arguments[1]);
	else if (call.number != SYSCALL_NUMBER(WRITEV))
		return false;
	count = min_u64(header.part_count, PARTS_MAX);
	return !bpf_probe_read_user(ret->parts, count * sizeof(struct part), (void *)header.parts);
}

/* 0 past the end. */
GLOBAL __u32 sent_word(const struct sent *sent NONNULL, __u64 offset)
{
	__u32 word = 0;

	if (offset >= sent->size)
		return 0;
	for (int i = 0; i < PARTS_MAX; offset -= sent->parts[i++].size)
		if (offset < sent->parts[i].size) {
			bpf_probe_read_user(&word, sizeof(word), (void *)(sent->parts[i].address + offset));
			break;
		}
	return word;
}

/*
 * Whether a message of the kind `first` is followed by one of the kind `then` for the same object. Other
 * interfaces have each of those opcodes too, but not both. wl_display names the object in its argument.
 */
GLOBAL bool wayland_has_pair(const struct sent *sent NONNULL, __u32 first, __u32 then)
{
	__u32 object = 0;
	__u64 at = 0;

	bpf_repeat(MESSAGES_MAX) {
		__u32 kind = sent_word(sent, at + 4), size = kind >> 16, id;

		if (size < 8 || size % 4)
			break;
		id = kind == first || kind == then ? sent_word(sent, at) : 0;
		if (kind == then && object && (id == WL_DISPLAY_ID ? sent_word(sent, at + 8) : id) == object)
			return true;
		object = kind == first ? id : object;
		at += size;
	}
	return false;
}

GLOBAL bool x11_has_frame(const struct sent *sent NONNULL)
{
	__u64 at = 0;

	bpf_repeat(MESSAGES_MAX) {
		__u32 word = sent_word(sent, at), kind = word >> 8;

		if (!(word >> 16))
			break;
		if (word & X_EXTENSION &&
		    (kind == X_PRESENT_PIXMAP || kind == X_SHM_PUT_IMAGE || kind == X_XV_SHM_PUT_IMAGE))
			return true;
		at += 4ULL * (word >> 16);
	}
	return false;
}

#define has_text(address, text)                                       \
	(!bpf_probe_read_kernel(buffer, sizeof(text) - 1, address) && \
	 !bpf_strncmp(buffer, sizeof(text) - 1, text))

INLINE enum service service_at(const struct unix_address *address)
{
	const char *path = address->name[0].sun_path;
	__u32 length = address->len - sizeof(address->name[0].sun_family);
	char buffer[sizeof(X11_PATH)];

	/* An abstract name starts with a zero byte. */
	if (has_text(path + (length > 1 && !*path), X11_PATH))
		return SERVICE_X11;
	if (length >= sizeof(PULSE_PATH_END) &&
	    has_text(path + length - sizeof(PULSE_PATH_END), PULSE_PATH_END))
		return SERVICE_PULSE;
	return SERVICE_OTHER;
}

INLINE struct channel *open_channel(const struct ends *ends)
{
	static const struct channel fresh;
	struct channel *channel = bpf_map_lookup_elem(&channels, ends);

	if (channel)
		return channel;
	bpf_map_update_elem(&channels, ends, &fresh, BPF_NOEXIST);
	return bpf_map_lookup_elem(&channels, ends);
}

GLOBAL int look_for_frame(const struct ends *ends NONNULL, bool x11, __u32 size)
{
	struct task_struct *p = bpf_get_current_task_btf();
	struct channel *channel;
	struct sent sent;

	if (!read_sent(size, &sent) ||
	    !(x11 ? x11_has_frame(&sent) : wayland_has_pair(&sent, WL_SURFACE_ATTACH, WL_SURFACE_COMMIT)))
		return 0;
	channel = open_channel(ends);
	if (channel)
		channel->presenter_pid = p->tgid;
	return stream_beat(p, STREAM_FRAMES, false, bpf_ktime_get_ns());
}

/* Anyone can send frames to any service, so a compositor has to show that it is one. */
GLOBAL int look_for_repaint(__u32 presenter_pid, bool x11, __u32 size)
{
	struct sent sent;

	if (x11 ||
	    (read_sent(size, &sent) && wayland_has_pair(&sent, WL_CALLBACK_DONE, WL_DISPLAY_DELETE_ID)))
		stream_answer(presenter_pid, bpf_get_current_task_btf()->tgid, !x11);
	return 0;
}

INLINE struct channel *peer_channel(const struct ends *ends)
{
	return bpf_map_lookup_elem(&channels, &(struct ends){ ends->peer, ends->own });
}

INLINE void on_server_send(const struct ends *ends, enum service service, __u32 size)
{
	const struct channel *channel = peer_channel(ends);

	if (service == SERVICE_PULSE)
		stream_beat(bpf_get_current_task_btf(), STREAM_SOUND, true, bpf_ktime_get_ns());
	else if (channel && channel->presenter_pid)
		look_for_repaint(channel->presenter_pid, service == SERVICE_X11, size);
}

INLINE void on_client_send(const struct ends *ends, enum service service, __u32 size)
{
	if (service != SERVICE_PULSE)
		look_for_frame(ends, service == SERVICE_X11, size);
	else if (size >= SOUND_MIN_BYTES)
		stream_beat(bpf_get_current_task_btf(), STREAM_SOUND, false, bpf_ktime_get_ns());
}

/* A process that keeps answering a player is a part of it, such as a browser's decoder. */
INLINE void count_answer(struct channel *channel, __u64 now)
{
	if (!ref_is_live(channel->player) || now > channel->sent_ns + SILENCE_NS)
		return;
	if (now > channel->counted_ns + NS_PER_S) {
		channel->counted_ns = now;
		channel->answers = 0;
	}
	if (++channel->answers == PARTNER_MESSAGES)
		event_notify(EVENT_PARTNER, channel->player.id, bpf_get_current_task_btf()->tgid);
}

/* A pair with no name links relatives: the processes of one program, or Xwayland and its compositor. */
INLINE void on_pair_send(const struct ends *ends, __u32 size)
{
	struct reservation_ref ref = cpu_ctx(bpf_get_smp_processor_id())->running.works_for;
	enum role role = ref.generation ? reservation_plan(ref.id)->role : ROLE_NONE;
	struct channel *channel = role == ROLE_VIDEO ? open_channel(ends) : peer_channel(ends);

	if (channel && role == ROLE_VIDEO) {
		channel->player = ref;
		channel->sent_ns = bpf_ktime_get_ns();
	} else if (channel && channel->presenter_pid) {
		look_for_repaint(channel->presenter_pid, false, size);
	} else if (role == ROLE_SCREEN) {
		look_for_frame(ends, false, size);
	} else if (channel && !ref.generation) {
		count_answer(channel, bpf_ktime_get_ns());
	}
}

SEC("tp_btf/sock_send_length")
int BPF_PROG(on_send, struct sock *socket, int size)
{
	const struct unix_sock *own, *peer;
	struct ends ends;

	if (size <= 0 || socket->__sk_common.skc_family != AF_UNIX)
		return 0;
	own = bpf_core_cast(socket, struct unix_sock);
	peer = bpf_core_cast(own->peer, struct unix_sock);
	ends = (struct ends){ (__u64)own, (__u64)peer };
	/* A socket that accept() made has the listener's name. */
	if (peer->addr)
		on_client_send(&ends, service_at(peer->addr), size);
	else if (own->addr)
		on_server_send(&ends, service_at(own->addr), size);
	else if (settings.has_video)
		on_pair_send(&ends, size);
	return 0;
}
